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

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    RsaKey::parse_with_password(data, "key-pass").iter().for_each(prints_back);
    // A JKS file ends in a digest that no changed file would have, so a right one is added.
    let password: Vec<u8> = "store-pass".encode_utf16().flat_map(u16::to_be_bytes).collect();
    let digest = openssl::sha::sha1(&[&password, &b"Mighty Aphrodite"[..], data].concat());
    let file = if data.starts_with(&[0xfe]) { [data, &digest].concat() } else { data.to_vec() };
    let Ok(store) = Keystore::open(&file, "store-pass") else { return };
    for alias in store.aliases().into_iter().take(3) {
        store
            .key(alias)
            .or_else(|_| store.key_with_password(alias, "key-pass"))
            .iter()
            .for_each(prints_back);
    }
});
