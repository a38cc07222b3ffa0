//! AES-GCM and AES-CBC against OpenSSL, in both directions.
#![no_main]

use openssl::symm::{self, Cipher};
use saltspring::encrypt::*;
use saltspring_fuzz::flip;

libfuzzer_sys::fuzz_target!(|input: ([u8; 32], u8, bool, u16, &[u8])| {
    let (key, size, short_iv, position, data) = input;
    let (key, gcm, cbc) = match size % 3 {
        0 => (&key[..16], Cipher::aes_128_gcm(), Cipher::aes_128_cbc()),
        1 => (&key[..24], Cipher::aes_192_gcm(), Cipher::aes_192_cbc()),
        _ => (&key[..], Cipher::aes_256_gcm(), Cipher::aes_256_cbc()),
    };

    let iv_length = if short_iv { 12 } else { 16 };
    let ours = AesGcmBytesEncryptor::with_key(key).unwrap().with_iv_length(iv_length).unwrap();
    let value = ours.encrypt(data).unwrap();
    let (iv, mut tag) = (&value[..iv_length], [0; 16]);
    let body = symm::encrypt_aead(gcm, key, Some(iv), &[], data, &mut tag).unwrap();
    assert_eq!(value, [iv, &body, &tag].concat());
    assert_eq!(ours.decrypt(&value).unwrap(), data);
    assert_eq!(ours.decrypt(&flip(&value, position)).ok(), None);
    assert_eq!(ours.decrypt(data).ok(), None);

    let ours = AesCbcBytesEncryptor::with_key(key).unwrap();
    let value = ours.encrypt(data).unwrap();
    assert_eq!(value[16..], symm::encrypt(cbc, key, Some(&value[..16]), data).unwrap());
    for ciphertext in [&value, &flip(&value, position), data] {
        let split = ciphertext.split_at_checked(16).filter(|(_, body)| !body.is_empty());
        let theirs = split.and_then(|(iv, body)| symm::decrypt(cbc, key, Some(iv), body).ok());
        assert_eq!(ours.decrypt(ciphertext).ok(), theirs);
    }
});
