//! Both RSA encryptors, with every padding and mode.
#![no_main]

use std::sync::LazyLock;

use saltspring::Error;
use saltspring::encrypt::*;
use saltspring_fuzz::flip;

static KEY: LazyLock<RsaKey> =
    LazyLock::new(|| RsaKey::parse(include_bytes!("../../tests/keys/pkcs1.pem")).unwrap());

libfuzzer_sys::fuzz_target!(|input: (bool, u8, u16, &[u8])| {
    let (oaep, form, position, data) = input;
    let padding = if oaep { RsaPadding::Oaep } else { RsaPadding::Pkcs1v15 };
    let secret = RsaSecretEncryptor::spring(KEY.clone()).with_padding(padding);
    let encryptor: Box<dyn BytesEncryptor> = match form % 3 {
        0 => Box::new(RsaRawEncryptor::spring(KEY.clone()).with_padding(padding)),
        1 => Box::new(secret),
        _ => Box::new(secret.with_mode(AesMode::Gcm)),
    };
    // Each use of the private key is slow, so an input makes one: as a ciphertext, or as a plaintext.
    if form < 128 {
        let error = encryptor.decrypt(data).err();
        return assert!(error.is_none_or(|error| error == Error::decryption()));
    }
    let value = encryptor.encrypt(data).unwrap();
    if encryptor.is_authenticated() && position > 0 {
        assert_eq!(encryptor.decrypt(&flip(&value, position)), Err(Error::decryption()));
    } else {
        assert_eq!(encryptor.decrypt(&value).unwrap(), data);
    }
});
