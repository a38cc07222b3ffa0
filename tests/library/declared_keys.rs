//! The keys of declared columns: loading, reloading, tenants, masters, and keys that a program inserts.

use saltspring::encrypt::Keyring;
use saltspring::keygen::SecretKey;
use saltspring::prelude::*;
use saltspring::{ErrorKind, Settings};

use crate::common::{assert_says, kind, rotate};
use crate::declared::{Folder, INDEX};

const TENANTS: &str = "tenant = 'shop'\nkeyring.file = 'keys/{tenant}.json'";

fn key_of(stored: &saltspring::columns::Stored) -> u32 {
    u32::from_str_radix(&String::try_from(&stored.value).unwrap()[2..10], 16).unwrap()
}

#[test]
fn a_rotation_needs_no_restart() {
    let (folder, mut keyring) = (Folder::new(), Keyring::generate().unwrap());
    folder.write("keys.json", keyring.expose_json());
    let [settings, late] = [(); 2].map(|()| folder.declare(INDEX).unwrap());
    let [column, late] = [&settings, &late].map(|it| it.column::<String>("t.v").unwrap());
    let (first, second) = (keyring.keyset().primary_id(), rotate(&mut keyring));
    folder.write("keys.json", keyring.expose_json());
    assert_eq!(key_of(&column.store(1, "x").unwrap()), first);
    settings.keys().reload().unwrap();
    let stored = column.store(1, "x").unwrap();
    assert_eq!(key_of(&stored), second);
    // An instance that has not reloaded does so when it meets the new key.
    assert_eq!(late.open(1, &stored.value).unwrap(), "x");

    let digest = column.lookup("x");
    folder.write("index.key", "08".repeat(32));
    assert_says(settings.keys().reload(), "the index key has changed");
    folder.write("index.key", "07".repeat(32));
    folder.write("keys.json", "{");
    assert!(settings.keys().reload().is_err());
    std::fs::remove_file(folder.0.path().join("keys.json")).unwrap();
    assert_says(settings.keys().reload(), "no such file");
    assert_eq!((key_of(&column.store(1, "x").unwrap()), column.lookup("x")), (second, digest));
}

#[test]
fn each_tenant_has_its_own_keys_and_stays_in_its_folder() {
    let folder = Folder::new();
    for tenant in ["7", "acme"] {
        folder.write(&format!("keys/{tenant}.json"), Keyring::generate().unwrap().expose_json());
    }
    let settings = folder.declare(TENANTS).unwrap();
    let column = settings.column::<String>("t.v").unwrap();
    assert_says(column.store(1, "x"), "for_tenant");
    let stored = column.for_tenant(7).unwrap().store(1, "x").unwrap();
    assert_eq!(
        kind(column.for_tenant("acme").unwrap().open(1, &stored.value)),
        ErrorKind::KeyUnavailable
    );
    assert_says(column.for_tenant(8), "of the tenant 8");
    let absolute = folder.0.path().join("keys").display().to_string();
    for tenant in
        ["../keys", "..", "a/../7", "./7", "a\\b", "7\0", "C:7", &absolute, &"a".repeat(129)]
    {
        assert_says(column.for_tenant(tenant), "a tenant must be");
    }

    // A keyring is kept until a reload finds that its tenant was shredded.
    std::fs::remove_file(folder.0.path().join("keys/7.json")).unwrap();
    assert_eq!(column.for_tenant(7).unwrap().open(1, &stored.value).unwrap(), "x");
    settings.keys().reload().unwrap();
    assert_eq!(
        ["keys/7.json", "keys/acme.json"].map(|it| settings.keys().contains(it)),
        [false, true]
    );
    assert_eq!(kind(column.for_tenant(7)), ErrorKind::KeyUnavailable);
    std::fs::create_dir(folder.0.path().join("keys/7.json")).unwrap();
    assert_says(column.for_tenant(7), "cannot be read");
}

#[test]
fn a_program_can_insert_its_own_keys() {
    let settings = Folder::new().declare(&format!("{TENANTS}\n{INDEX}")).unwrap();
    let (keys, keyring) = (settings.keys(), Keyring::generate().unwrap());
    for name in ["keys/7.jsn", "index.key", "keys/../7.json"] {
        assert_says(keys.insert_keyring(name, keyring.clone()), "no such key");
    }
    keys.insert_keyring("keys/7.json", keyring.clone()).unwrap();
    keys.insert_index_key("index.key", SecretKey::generate().unwrap()).unwrap();
    keys.reload().unwrap();
    let column = settings.column::<String>("t.v").unwrap().for_tenant(7).unwrap();
    assert_eq!(key_of(&column.store(1, "x").unwrap()), keyring.keyset().primary_id());
    keys.remove("keys/7.json");
    assert!(!keys.contains("keys/7.json") && column.store(1, "x").is_err());
}

#[test]
fn a_master_keyring_opens_keyrings_index_keys_and_seals() {
    let (folder, master) = (Folder::new(), Keyring::generate().unwrap());
    let clear = folder.column::<String>(INDEX).lookup("x");
    folder.write("master.json", master.expose_json());
    let toml = format!(
        "keys = {{ keyring.file = 'keys.json', master.file = 'master.json' }}
         sealing = {{ keyring.file = 'keys.json', mode = 'write' }}
         [columns.'t.v']\n{INDEX}"
    );
    let column = |settings: Settings| settings.column::<String>("t.v");
    assert_says(column(folder.load(&toml).unwrap()), "is not encrypted");

    folder.write("keys.json", Keyring::generate().unwrap().keyset().encrypt(&master).unwrap());
    assert_eq!(column(folder.load(&toml).unwrap()).unwrap().lookup("x"), clear);
    for key in ["07".repeat(32).as_bytes(), &[7; 32]] {
        folder.write("index.key", const_hex::encode(master.encrypt(key).unwrap()));
        assert_eq!(column(folder.load(&toml).unwrap()).unwrap().lookup("x"), clear);
    }
    assert!(
        folder.load(&toml).unwrap().encoder().encode("password").unwrap().starts_with("{sealed}")
    );
    assert_says(column(folder.declare("").unwrap()), "name its `master`");
    folder.write("keys.json", Keyring::generate().unwrap().expose_json());
    assert_says(column(folder.declare(INDEX).unwrap()), "the key is encrypted");
}

#[test]
#[cfg(unix)]
fn a_masters_command_is_asked_once_for_each_keyring() {
    let (folder, keyset) = (Folder::new(), Keyring::generate().unwrap().keyset().clone());
    let ciphertext =
        <base64ct::Base64 as base64ct::Encoding>::encode_string(&keyset.expose_for_master());
    folder.write("keys.json", keyset.encrypted_file(ciphertext).unwrap());
    folder.write("kms", "echo \"$1\" >> calls; base64 -d");
    let toml = "keys = { keyring.file = 'keys.json', master.command = ['sh', './kms'] }
                columns = { 't.v' = {}, 't.w' = {} }";
    let settings = folder.load(toml).unwrap();
    std::thread::scope(|scope| {
        for name in ["t.v", "t.w", "t.v"] {
            let settings = &settings;
            scope.spawn(move || settings.column::<String>(name).unwrap().store(1, "x").unwrap());
        }
    });
    settings.keys().reload().unwrap();
    assert_eq!(std::fs::read(folder.0.path().join("calls")).unwrap(), b"decrypt\n");

    folder.write("kms", "exit 3");
    assert_eq!(kind(folder.load(toml).unwrap().column::<String>("t.v")), ErrorKind::System);
}
