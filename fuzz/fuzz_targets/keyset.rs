//! Tink keysets, and decryption with whatever keys they hold.
#![no_main]

use saltspring::encrypt::{Keyring, Keyset};
use saltspring_fuzz::{KEYRING, flip};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    assert!(KEYRING.decrypt_with_context(data, b"nothing was encrypted for this").is_err());
    let Ok(keyring) = Keyset::parse(data).and_then(Keyring::from_keyset) else { return };
    let again = Keyset::parse(keyring.expose_json()).and_then(Keyring::from_keyset).unwrap();
    assert_eq!((again.expose_json(), again.keys()), (keyring.expose_json(), keyring.keys()));

    let value = keyring.encrypt_with_context(b"data", data).unwrap();
    assert_eq!(again.decrypt_with_context(&value, data).unwrap(), b"data");
    assert!(
        !again.needs_reencrypt(&value, data) && again.decrypt_with_context(&value, b"").is_err()
    );
    // The change is made past the prefix, which is not authenticated, as two ids may hold one key.
    let changed = [&value[..5], &flip(&value[5..], data.len() as u16)].concat();
    assert!(again.decrypt_with_context(&changed, data).is_err());
});
