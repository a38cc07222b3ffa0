//! Salts and keys from text.

use saltspring::encrypt::*;
use saltspring::keygen::SecretKey;

use crate::common::assert_says;

#[test]
fn a_bad_salt_is_told_where_it_is_wrong() {
    for (salt, fault) in [
        ("", "is empty"),
        ("5c07g4", "character 5 "),
        ("0x5c07", "character 2 "),
        ("5c07g", "character 5 "),
        ("5cé7", "character 3 "),
        ("5c074", "odd number of digits (5)"),
    ] {
        assert_says(Encryptors::stronger("password", salt), fault);
    }
}

#[test]
fn every_spelling_of_a_key_is_one_key() {
    let bytes = [0xfb; 32];
    let hex = "fb".repeat(32);
    let spellings =
        [hex.clone(), format!("{hex}\n"), format!("\u{feff} {hex}\r\n"), hex.to_uppercase()];
    for text in spellings {
        let key: SecretKey = text.parse().unwrap();
        assert_eq!(*key, bytes);
        assert_eq!(key.expose_hex(), hex);
        assert_eq!(format!("{key:?}"), "SecretKey(<redacted>)");
    }
}

#[test]
fn a_bad_key_is_refused_without_being_shown() {
    let stray = "ab".repeat(20) + "Q" + &"a".repeat(23);
    let message = SecretKey::from_hex(&stray).unwrap_err().to_string();
    assert!(message.contains("character 41 ") && !message.contains('Q'), "{message}");
    assert_says(SecretKey::from_hex(&"ab".repeat(15)), "has 15 bytes");
    assert_eq!(SecretKey::from_hex(&"ab".repeat(16)).unwrap().len(), 16);
    assert_says(SecretKey::from_hex("\n"), "is empty");
    assert_says(SecretKey::from_bytes(&[1; 15]), "has 15 bytes");
    assert_ne!(*SecretKey::generate().unwrap(), *SecretKey::generate().unwrap());
}

#[cfg(feature = "keyring")]
#[test]
fn a_file_that_is_no_keyring_is_refused_without_its_name() {
    let keyring = Keyring::generate().unwrap();
    let mistaken = Keyring::from_file(keyring.expose_json()).unwrap_err().to_string();
    assert!(mistaken.contains("cannot be read") && !mistaken.contains("keyData"), "{mistaken}");
    let large = tempfile::NamedTempFile::new().unwrap();
    large.as_file().set_len(2 << 20).unwrap();
    assert_says(Keyring::from_file(large.path()), "over 1 MiB");
}
