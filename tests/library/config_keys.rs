//! Which key Spring Cloud makes of a setting, and which key a value names.

use saltspring::encrypt::*;

use crate::common::{assert_says, file};
use crate::config::with_alias;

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
