//! AES-GCM and AES-CBC against OpenSSL, in both directions.
#![no_main]

use openssl::symm::{self, Cipher};
use saltspring::encrypt::*;
use saltspring_fuzz::flip;

fn decrypt_both_ways(encryptor: &dyn BytesEncryptor, ciphertext: &[u8]) -> Option<Vec<u8>> {
    let (result, mut buffer) = (encryptor.decrypt(ciphertext).ok(), ciphertext.to_vec());
    assert_eq!(encryptor.decrypt_in_place(&mut buffer).is_ok(), result.is_some());
    assert_eq!(buffer, result.as_deref().unwrap_or(ciphertext));
    result
}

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
    assert_eq!(decrypt_both_ways(&ours, &value).unwrap(), data);
    assert_eq!(decrypt_both_ways(&ours, &flip(&value, position)), None);
    assert_eq!(decrypt_both_ways(&ours, data), None);

    let ours = AesCbcBytesEncryptor::with_key(key).unwrap();
    let value = ours.encrypt(data).unwrap();
    assert_eq!(value[16..], symm::encrypt(cbc, key, Some(&value[..16]), data).unwrap());
    for ciphertext in [&value, &flip(&value, position), data] {
        let split = ciphertext.split_at_checked(16).filter(|(_, body)| !body.is_empty());
        let theirs = split.and_then(|(iv, body)| symm::decrypt(cbc, key, Some(iv), body).ok());
        assert_eq!(decrypt_both_ways(&ours, ciphertext), theirs);
    }
});
