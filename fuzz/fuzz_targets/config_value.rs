//! `{cipher}` values, and the hex and base64 text forms beneath them.
#![no_main]

use std::sync::LazyLock;

use saltspring::encrypt::*;

static CIPHER: LazyLock<ConfigCipher> = LazyLock::new(|| {
    let gcm = Base64EncodingTextEncryptor::new(AesGcmBytesEncryptor::with_key(&[1; 16]).unwrap());
    ConfigCipher::symmetric("sample password").unwrap().with_alias("gcm", ConfigCipher::new(gcm))
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = str::from_utf8(data) else { return };
    let resolved = CIPHER.resolve(text);
    assert!(text.contains("{cipher}") || resolved.unwrap() == text);
    assert_eq!(CIPHER.resolve(&CIPHER.encrypt(text).unwrap()).unwrap(), text);
});
