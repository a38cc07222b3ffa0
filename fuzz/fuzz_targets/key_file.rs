//! RSA key files and keystores.
#![no_main]

use saltspring::encrypt::{Keystore, RsaKey};

fn prints_back(key: &RsaKey) {
    let public = key.public_pem().unwrap();
    assert_eq!(RsaKey::parse(&public).unwrap().public_pem().unwrap(), public);
    if key.can_decrypt() {
        let private = key.expose_private_pem().unwrap();
        assert_eq!(RsaKey::parse(&private).unwrap().expose_private_pem().unwrap(), private);
    }
}

fn open(data: &[u8], store_password: &str, key_password: &str) {
    RsaKey::parse_with_password(data, key_password).iter().for_each(prints_back);
    // A JKS or JCEKS file ends in a digest that no changed file would have, so a right one is added.
    let password: Vec<u8> = store_password.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let digest = openssl::sha::sha1(&[&password, &b"Mighty Aphrodite"[..], data].concat());
    let file =
        if matches!(data, [0xfe | 0xce, ..]) { [data, &digest].concat() } else { data.to_vec() };
    let Ok(store) = Keystore::open(&file, store_password) else { return };
    // The seeds have these aliases. One that no key has makes the keystore decrypt its certificates.
    for alias in ["1", "config", "mytestkey", "own", "server"] {
        store
            .key(alias)
            .or_else(|_| store.key_with_password(alias, key_password))
            .iter()
            .for_each(prints_back);
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The seeds have these passwords.
    open(data, "store-pass", "key-pass");
    open(data, "letmein", "changeme");
});
