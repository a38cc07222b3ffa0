//! Jasypt's `ENC(…)` values.
#![no_main]

use saltspring::encrypt::*;

const ALGORITHMS: [&str; 4] = [
    "PBEWITHHMACSHA512ANDAES_256",
    "PBEWITHHMACSHA1ANDAES_128",
    "PBEWithMD5AndDES",
    "PBEWithMD5AndTripleDES",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = str::from_utf8(data) else { return };
    let _ = JasyptEncryptor::insecure(text, text);
    for algorithm in ALGORITHMS {
        let jasypt = JasyptEncryptor::insecure("Tr0ub4dor&3 $x:y", algorithm)
            .unwrap()
            .with_iterations(1)
            .unwrap();
        for jasypt in [jasypt.clone(), jasypt.with_stored_iv(true).unwrap().with_hex_output()] {
            let _ = jasypt.decrypt(text);
            let (value, cipher) =
                (jasypt.encrypt_setting(text).unwrap(), ConfigCipher::jasypt(jasypt));
            assert_eq!(cipher.resolve(&value).unwrap(), text);
            let resolved = cipher.resolve(text);
            assert!(
                text.contains("ENC(") || text.contains("{cipher}") || resolved.unwrap() == text
            );
        }
    }
});
