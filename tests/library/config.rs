//! `{cipher}` settings, and the keys that Spring Cloud makes for them.

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;

use crate::common::{assert_says, file, kind, vectors};

/// `value` as a Config Server writes it for the key called `alias`.
fn with_alias(alias: &str, value: String) -> String {
    value.replace("{cipher}", &format!("{{cipher}}{{key:{alias}}}"))
}

#[test]
fn a_symmetric_key_is_springs_text_encryptor_with_the_default_salt() {
    let rows = vectors("spring-encryptors");
    let row = rows
        .iter()
        .find(|row| row.text("scheme") == "standard" && row.text("salt") == "deadbeef")
        .unwrap();
    let cipher = ConfigCipher::symmetric(row.text("password")).unwrap();
    for prefix in
        ["{cipher}", " {cipher}", "{cipher}{key:any}", "{cipher}{name:app} {profiles:a,b}"]
    {
        let value = format!("{prefix}{}\n", row.text("ciphertext_hex"));
        assert_eq!(cipher.resolve(&value).unwrap().as_bytes(), row.hex("plaintext_hex"));
    }
    for plain in ["", " as is ", "x{cipher}00", "{key:a}00"] {
        assert_eq!(cipher.resolve(plain).unwrap(), plain);
    }
    assert_eq!(kind(cipher.resolve("{cipher}{key:open")), MalformedCiphertext);
    assert_eq!(kind(cipher.resolve("{cipher}")), Decryption);
}

#[test]
fn an_alias_chooses_among_keys() {
    let key = |password| ConfigCipher::new(Encryptors::delux(password, "00").unwrap());
    let cipher = key("default").with_alias("New", key("new"));
    let value = with_alias("new", key("new").encrypt("secret").unwrap());
    assert_eq!(cipher.resolve(&value.replace("new}", "NEW}{name:app}")).unwrap(), "secret");
    assert_eq!(key("new").resolve(&value).unwrap(), "secret");
    assert_eq!(key("default").resolve(&cipher.encrypt("secret").unwrap()).unwrap(), "secret");
    assert_says(cipher.resolve(&value.replace("new", "old")), "alias \"old\"");
}

#[test]
fn a_key_file_is_refused_as_a_password() {
    assert_says(ConfigCipher::symmetric(file("keys/pkcs1.pem")), "load it as an RSA key");
    assert_says(ConfigCipher::symmetric("ssh-rsa AAAA"), "load it as an RSA key");
}

#[test]
fn a_pkcs8_pem_is_a_password_as_in_spring_cloud() {
    let pem = file("keys/ec.pem");
    assert!(pem.starts_with(b"-----BEGIN PRIVATE KEY"));
    let springs = Encryptors::text(&pem, "deadbeef").unwrap().encrypt("secret").unwrap();
    let cipher = ConfigCipher::symmetric(&pem).unwrap();
    assert_eq!(cipher.resolve(&format!("{{cipher}}{springs}")).unwrap(), "secret");
    assert_says(ConfigCipher::symmetric("-----BEGIN PUBLIC KEY-----"), "anyone may know");
}

#[test]
fn a_second_alias_leaves_the_first_keys_values_readable() {
    let key = |password| ConfigCipher::symmetric(password).unwrap();
    let old = with_alias("first", key("first").encrypt("secret").unwrap());
    let both = key("first").with_alias("second", key("second"));
    assert_eq!(both.resolve(&old).unwrap(), "secret");
    assert_eq!(
        both.resolve(&with_alias("second", key("second").encrypt("new").unwrap())).unwrap(),
        "new"
    );
    assert!(!both.encrypt("secret").unwrap().contains("{key:"));
}
