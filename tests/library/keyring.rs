use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use saltspring::keygen::KeyGenerators;
use serde_json::{Value, json};

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::with_text_fallback;

pub fn load(file: impl AsRef<[u8]>) -> saltspring::Result<Keyring> {
    Keyring::from_keyset(Keyset::parse(file)?)
}

pub fn keyring_of(keyset: &Keyset) -> Keyring {
    load(keyset.expose_file()).unwrap()
}

fn tink_keyset() -> Value {
    vectors("tink-aead")[0].0["keyset"].clone()
}

fn edited(pointer: &str, value: Value) -> saltspring::Result<Keyring> {
    let mut keyset = tink_keyset();
    *keyset.pointer_mut(pointer).unwrap() = value;
    load(keyset.to_string())
}

#[test]
fn every_tink_row_decrypts_and_the_keyset_is_written_back_as_it_was() {
    for row in vectors("tink-aead") {
        let keyring = load(row.0["keyset"].to_string()).unwrap();
        assert_eq!(serde_json::from_str::<Value>(&keyring.expose_json()).unwrap(), row.0["keyset"]);
        let (ciphertext, context) = (row.hex("ciphertext_hex"), row.text("context").as_bytes());
        assert_eq!(
            keyring.decrypt_with_context(&ciphertext, context).unwrap(),
            row.hex("plaintext_hex")
        );
        assert!(keyring.decrypt_with_context(&ciphertext, b"another row").is_err());
        for key in keyring.keys() {
            let mut keyset = keyring.keyset().clone();
            keyset.promote(key.id).unwrap();
            assert_eq!(
                keyring_of(&keyset).needs_reencrypt(&ciphertext, context),
                key.id != row.number::<u32>("written_by_key")
            );
        }
    }
}

#[test]
fn a_fleet_rotates_in_three_steps() {
    let first = Keyring::generate().unwrap();
    let old = first.encrypt_with_context(b"data", b"row").unwrap();
    let mut keyset = first.keyset().clone();
    let (old_id, new_id) = (keyset.primary_id(), keyset.add_key().unwrap());
    let added = keyring_of(&keyset);
    assert!(first.decrypt(&added.encrypt(b"data").unwrap()).is_ok(), "a new key only reads");

    keyset.promote(new_id).unwrap();
    let keyring = keyring_of(&keyset);
    let new = keyring.reencrypt(&old, b"row").unwrap();
    assert!(keyring.needs_reencrypt(&old, b"row") && !keyring.needs_reencrypt(&new, b"row"));
    assert_eq!(added.decrypt_with_context(&new, b"row").unwrap(), b"data");
    assert_says(first.decrypt_with_context(&new, b"row"), &format!("key {new_id} is not in"));
    assert_says(first.decrypt(&keyring.encrypt(b"").unwrap()), "is not in");

    assert_says(keyset.disable(new_id), "is the primary");
    keyset.disable(old_id).unwrap();
    let keyring = keyring_of(&keyset);
    assert_eq!(
        keyring.keys().iter().map(|key| key.status).collect::<Vec<_>>(),
        [KeyStatus::Disabled, KeyStatus::Primary]
    );
    assert_says(keyring.decrypt_with_context(&old, b"row"), &format!("key {old_id} is disabled"));
    assert_eq!(
        [keyset.promote(old_id), keyset.promote(0), keyset.disable(0)].map(kind),
        [KeyUnavailable; 3]
    );
    keyset.enable(old_id).unwrap();
    let keyring = keyring_of(&keyset);
    assert_eq!(keyring.decrypt_with_context(&old, b"row").unwrap(), b"data");
    assert_eq!(kind(keyring.decrypt_with_context(&old, b"other")), Decryption);
}

#[test]
fn a_keyring_with_a_context_is_an_encryptor() {
    let keyring = Keyring::generate().unwrap();
    let values = [b"1", b"2"].map(|context| keyring.encrypt_with_context(b"a", context).unwrap());
    let second = keyring.with_context("2");
    assert!(second.is_authenticated() && second.decrypt(&values[0]).is_err());
    assert_eq!(second.decrypt(&values[1]).unwrap(), b"a");
    assert_eq!(keyring.decrypt_with_context(&second.encrypt(b"c").unwrap(), b"2").unwrap(), b"c");
}

#[test]
fn spring_values_migrate_through_fallbacks() {
    let (cbc, gcm) =
        (Encryptors::standard("a", "00").unwrap(), Encryptors::stronger("b", "00").unwrap());
    assert_says(Keyring::generate().unwrap().with_fallback(cbc.clone()), "with_checked_fallback");
    let keyring = with_text_fallback(Keyring::generate().unwrap(), cbc.clone()).unwrap();
    let keyring = keyring.with_fallback(gcm.clone()).unwrap();
    assert!(!keyring.is_authenticated());
    // Enough values that CBC would take some of GCM's if it came first, and some begin like Tink's.
    for old in
        (0..2000).flat_map(|_| [cbc.encrypt(&[7; 16]).unwrap(), gcm.encrypt(&[7; 16]).unwrap()])
    {
        assert!(keyring.needs_reencrypt(&old, b"row"));
        let new = keyring.reencrypt(&old, b"row").unwrap();
        assert_eq!(keyring.decrypt_with_context(&new, b"row").unwrap(), [7; 16]);
    }
    assert!(!keyring.with_context("row").is_authenticated());
    assert_eq!(kind(with_text_fallback(keyring, cbc.clone())), InvalidConfig);
    let with_gcm = with_text_fallback(Keyring::generate().unwrap(), gcm).unwrap();
    assert!(with_gcm.is_authenticated());
    assert!(with_text_fallback(with_gcm, cbc.clone()).is_ok());
    let with_raw_key = load(tink_keyset().to_string()).unwrap();
    assert_eq!(kind(with_text_fallback(with_raw_key, cbc)), InvalidConfig);
}

#[test]
fn a_known_prefix_never_falls_through_to_cbc() {
    let cbc = Encryptors::standard("a", "00").unwrap();
    let mut keyset = Keyring::generate().unwrap().keyset().clone();
    let disabled = keyset.add_key().unwrap();
    keyset.disable(disabled).unwrap();
    let keyring = with_text_fallback(keyring_of(&keyset), cbc.clone()).unwrap();
    for (id, expected) in [(keyset.primary_id(), Decryption), (disabled, KeyUnavailable)] {
        let iv = [&[1][..], &id.to_be_bytes(), &[0; 11]].concat();
        let forged = cbc
            .clone()
            .insecure_iv_generator(KeyGenerators::insecure_fixed(iv))
            .encrypt(&[0; 20])
            .unwrap();
        assert!(cbc.decrypt(&forged).is_ok());
        assert_eq!(kind(keyring.decrypt(&forged)), expected);
    }
}

#[test]
fn keysets_load_as_other_tools_save_them() {
    let text = tink_keyset().to_string();
    let expected = load(&text).unwrap().expose_json();
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let escaped = text
        .replace("Z/u", "Z\\/u")
        .replace('=', "\\u003d")
        .replace("keyId", "key_id")
        .replace(":250733320", ":\"250733320\"");
    for file in [utf16, format!("\u{feff}{text}\r\n").into_bytes(), escaped.into_bytes()] {
        assert_eq!(load(file).unwrap().expose_json(), expected);
    }
    assert_eq!(edited("/key/1/keyId", json!(-1)).unwrap().keys()[1].id, u32::MAX);
    let destroyed = edited("/key/1/status", json!("DESTROYED")).unwrap();
    assert_says(destroyed.keyset().clone().enable(744584814), "destroyed");
    assert_eq!(load(destroyed.expose_json()).unwrap().keys(), destroyed.keys());
    let legacy = edited("/key/0/outputPrefixType", json!("LEGACY")).unwrap();
    assert_eq!(legacy.encrypt(b"").unwrap()[..5], [0, 0x0e, 0xf1, 0xe3, 0x08]);
}

#[test]
fn bad_keysets_are_refused_by_name_without_their_keys() {
    let key = tink_keyset()["key"][0]["keyData"]["value"].clone();
    let other_type = json!("type.googleapis.com/google.crypto.tink.AesSivKey");
    for (result, words) in [
        (edited("/key/0/keyData/typeUrl", other_type), "AesSivKey"),
        (edited("/primaryKeyId", json!(5)), "no usable primary key"),
        (edited("/key/0/status", json!("DISABLED")), "no usable primary key"),
        (edited("/key/1/keyId", json!(250733320)), "several"),
        (edited("/key/1/keyData/value", json!("GgMAAAA=")), "has 3 bytes"),
        (edited("/key/1/keyData/value", json!("CAEaEAAAAAAAAAAAAAAAAAAAAAA=")), "version"),
        (edited("/key", key.clone()), "line 1"),
        (edited("/key", json!([])), "no keys"),
        (load(r#"{"encryptedKeyset": "AAAA"}"#), "encrypted"),
    ] {
        assert!(!format!("{result:?}").contains(key.as_str().unwrap()));
        assert_eq!(kind(result.clone()), InvalidKey);
        assert_says(result, words);
    }
    let keyring = Keyring::generate().unwrap();
    let id = keyring.keyset().primary_id();
    assert_eq!(
        format!("{keyring:?}"),
        format!("Keyring {{ keys: [KeyInfo {{ id: {id}, status: Primary }}], fallbacks: 0 }}")
    );
}

#[test]
fn a_checked_fallback_catches_values_of_a_key_not_yet_known() {
    let cbc = Encryptors::standard("a", "00").unwrap();
    let newer = Keyring::generate().unwrap();
    let mut values = std::iter::repeat_with(|| newer.encrypt(&[0; 63]).unwrap());
    let passes_cbc = values.find(|value| cbc.decrypt(value).is_ok()).unwrap();
    let seed = [0xff; 20];
    let for_seeds = Keyring::generate()
        .unwrap()
        .with_checked_fallback(cbc.clone(), cbc.encrypt(&seed).unwrap(), seed)
        .unwrap();
    assert_eq!(kind(for_seeds.reencrypt(&passes_cbc, b"")), KeyUnavailable);
    assert_eq!(for_seeds.decrypt(&cbc.encrypt(&[0xfe; 20]).unwrap()).unwrap(), [0xfe; 20]);

    let stale = with_text_fallback(Keyring::generate().unwrap(), cbc.clone()).unwrap();
    assert_eq!(kind(stale.reencrypt(&passes_cbc, b"")), KeyUnavailable);
    assert_eq!(stale.decrypt(&cbc.encrypt(b"text").unwrap()).unwrap(), b"text");
    assert!(!stale.is_authenticated());
}
