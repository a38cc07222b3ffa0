//! Jasypt's `ENC(…)` settings.

use base64ct::{Base64, Encoding};
use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use saltspring::keygen::KeyGenerators;

use crate::common::{Row, assert_says, kind, vectors};

const AES: &str = "PBEWITHHMACSHA512ANDAES_256";

fn block_length(algorithm: &str) -> usize {
    if algorithm.contains("DES") { 8 } else { 16 }
}

fn encryptor(row: &Row, password: &str) -> JasyptEncryptor {
    let settings = Row(row.0["settings"].clone());
    let encryptor = JasyptEncryptor::insecure(password, settings.text("algorithm"))
        .and_then(|encryptor| encryptor.with_iterations(settings.number("iterations")))
        .and_then(|encryptor| encryptor.with_stored_iv(settings.text("iv") == "random"))
        .unwrap();
    if settings.text("output") == "base64" { encryptor } else { encryptor.with_hex_output() }
}

#[test]
fn every_row_decrypts_and_is_written_again_from_its_salt() {
    for row in vectors("jasypt") {
        let (stored, settings) = (row.text("stored"), Row(row.0["settings"].clone()));
        let jasypt = encryptor(&row, row.text("password"));
        assert_eq!(jasypt.decrypt(stored).unwrap(), row.text("plaintext"), "{row:?}");
        assert_eq!(kind(encryptor(&row, "another").decrypt(stored)), Decryption, "{row:?}");

        let inside = &stored[4..stored.len() - 1];
        let bytes =
            const_hex::decode(inside).unwrap_or_else(|_| Base64::decode_vec(inside).unwrap());
        let block = block_length(settings.text("algorithm"));
        let header = &bytes[..if settings.text("iv") == "random" { 2 * block } else { block }];
        let again = jasypt.insecure_salt_generator(KeyGenerators::insecure_fixed(header));
        assert_eq!(again.encrypt_setting(row.text("plaintext")).unwrap(), stored);
    }
}

#[test]
fn good_padding_around_bytes_that_are_not_text_is_a_failure() {
    let key =
        |password: &str| JasyptEncryptor::new(password, AES).unwrap().with_iterations(1).unwrap();
    let value = key("right")
        .insecure_salt_generator(KeyGenerators::insecure_fixed([7; 32]))
        .encrypt(&"x".repeat(40))
        .unwrap();
    // About eight of these pass the padding.
    for wrong in 0..2000 {
        assert_eq!(kind(key(&wrong.to_string()).decrypt(&value)), Decryption);
    }
}

#[test]
fn weak_and_impossible_settings_are_refused() {
    assert_says(JasyptEncryptor::new("pw", "PBEWithMD5AndDES"), "weak");
    assert_says(JasyptEncryptor::new("pw", "pbewithmd5andtripledes"), "weak");
    assert_says(JasyptEncryptor::new("pw", "PBEWithSHA1AndRC2_40"), "not read");
    assert_says(JasyptEncryptor::new("", AES), "empty");
    let aes = JasyptEncryptor::new("hunter2", AES).unwrap();
    assert_eq!(kind(aes.clone().with_stored_iv(false)), InvalidConfig);
    assert_eq!(kind(aes.clone().with_iterations(0)), InvalidConfig);
    assert_eq!(kind(aes.decrypt("ENC(not base64!)")), MalformedCiphertext);
    assert_eq!(kind(aes.decrypt("ENC()")), Decryption);
    assert!(!format!("{aes:?}").contains("hunter2"));
}

#[test]
fn a_config_cipher_resolves_enc_once_it_has_the_key() {
    let jasypt = JasyptEncryptor::new("pw", AES).unwrap();
    let (value, plain) =
        (jasypt.encrypt_setting("secret").unwrap(), ConfigCipher::symmetric("key").unwrap());
    assert_eq!(plain.resolve(&value).unwrap(), value);

    let (both, only) = (plain.clone().with_jasypt(jasypt.clone()), ConfigCipher::jasypt(jasypt));
    for cipher in [&both, &only] {
        assert_eq!(cipher.resolve(&format!(" {value}\n")).unwrap(), "secret");
        assert_eq!(cipher.resolve("ENC(open").unwrap(), "ENC(open");
    }
    let springs = plain.encrypt("other").unwrap();
    assert_eq!(both.resolve(&springs).unwrap(), "other");
    assert_eq!(kind(only.resolve(&springs)), KeyUnavailable);
}

#[test]
fn every_pair_of_generators_is_read_and_written_again() {
    for row in vectors("jasypt-generators") {
        let (has_salt, has_iv) = (row.text("salt") == "random", row.text("iv") == "random");
        let encryptor = JasyptEncryptor::insecure(row.text("password"), row.text("algorithm"));
        let mut encryptor = encryptor.unwrap().with_stored_iv(has_iv).unwrap();
        if !has_salt {
            encryptor = encryptor.insecure_fixed_salt([0; 16]).unwrap();
        }
        assert_eq!(encryptor.decrypt(row.text("value")).unwrap(), row.text("plaintext"), "{row:?}");
        let block = block_length(row.text("algorithm"));
        let header =
            row.base64("value")[..block * (usize::from(has_salt) + usize::from(has_iv))].to_vec();
        let again = encryptor
            .insecure_salt_generator(KeyGenerators::insecure_fixed(header))
            .encrypt(row.text("plaintext"));
        assert_eq!(again.unwrap(), row.text("value"));
    }
    assert_says(JasyptEncryptor::new("p", AES).unwrap().insecure_fixed_iv("short"), "needs 16");
    assert_says(JasyptEncryptor::new("p", "PBEWithSHA1AndDESede"), "weak");
    assert_eq!(kind(JasyptEncryptor::gcm(&[7; 32]).unwrap().with_iterations(5)), InvalidConfig);
}

#[cfg(feature = "rsa")]
#[test]
fn the_rsa_mode_takes_what_fits_one_block() {
    let jasypt = JasyptEncryptor::rsa(crate::rsa::key("rsa1024"));
    let longest = "x".repeat(117);
    assert_eq!(jasypt.decrypt(&jasypt.encrypt(&longest).unwrap()).unwrap(), longest);
    assert_says(jasypt.encrypt(&"x".repeat(118)), "at most 117 bytes");
}
