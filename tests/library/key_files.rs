use base64ct::{Base64, Encoding};
use saltspring::ErrorKind::*;
use saltspring::encrypt::*;

use crate::common::{Row, assert_says, file, kind, vectors};

fn rows() -> Vec<Row> {
    vectors("key-files").into_iter().filter(|row| !row.text("kind").starts_with("tink")).collect()
}

fn load(row: &Row, file: &[u8]) -> saltspring::Result<RsaKey> {
    match (row.0["store_password"].as_str(), row.0["key_password"].as_str()) {
        (Some(store), own) => {
            Keystore::open(file, store)?.key_with_password(row.text("alias"), own.unwrap_or(store))
        }
        (None, Some(own)) => RsaKey::parse_with_password(file, own),
        (None, None) => RsaKey::parse(file),
    }
}

#[test]
fn every_row_loads_or_is_named() {
    for row in rows() {
        let (name, file) = (row.text("kind"), row.base64("file_base64"));
        if row.text("want") == "error" {
            assert_says(load(&row, &file), row.text("says"));
            continue;
        }
        let key = load(&row, &file).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(key.can_decrypt(), row.text("want") == "decrypt", "{name}");
        let (ours, plaintext) = (RsaSecretEncryptor::spring(key), row.text("plaintext").as_bytes());
        let opened = if row.text("want") == "decrypt" {
            ours.decrypt(&row.base64("ciphertext_base64"))
        } else {
            let private = RsaKey::parse(row.base64("pkcs8_base64")).unwrap();
            RsaSecretEncryptor::spring(private).decrypt(&ours.encrypt(plaintext).unwrap())
        };
        assert_eq!(opened.unwrap(), plaintext, "{name}");
    }
}

#[test]
fn every_kind_loads_from_base64_and_refuses_a_wrong_password() {
    for mut row in rows().into_iter().filter(|row| row.text("want") != "error") {
        let (name, file) = (row.text("kind").to_owned(), row.base64("file_base64"));
        if !name.starts_with("base64") {
            let wrapped: Vec<_> = file.chunks(57).map(Base64::encode_string).collect();
            let key = load(&row, wrapped.join("\r\n").as_bytes()).unwrap();
            assert_eq!(key.public_pem(), load(&row, &file).unwrap().public_pem(), "{name}");
        }
        for field in ["key_password", "store_password"] {
            if row.0[field].is_string() {
                row.0[field] = "wrong".into();
                assert_eq!(kind(load(&row, &file)), WrongKeyPassword, "{name}");
            }
        }
        assert!(load(&row, &file[..file.len() / 2]).is_err(), "{name}");
    }
}

#[test]
fn pem_loads_with_jsons_escapes() {
    for row in rows().iter().filter(|row| {
        ["pem-traditional-aes256", "x509-certificate-pem"].contains(&row.text("kind"))
    }) {
        let pem = String::from_utf8(row.base64("file_base64")).unwrap();
        let json = serde_json::json!({"key": pem}).to_string();
        let json = json.replace('/', "\\/").replace('=', "\\u003d").replace('+', "\\u002B");
        for text in [serde_json::to_string(&json).unwrap(), json] {
            assert_eq!(
                load(row, text.as_bytes()).unwrap().public_pem(),
                load(row, pem.as_bytes()).unwrap().public_pem()
            );
        }
    }
}

#[test]
fn a_keystore_that_was_copied_as_text_is_named() {
    for store in [file("keys/mixed.jks"), file("keys/mixed.p12")] {
        let replaced = String::from_utf8_lossy(&store).into_owned();
        let latin1: String = store.iter().map(|&byte| char::from(byte)).collect();
        let ascii = store.iter().map(|&byte| if byte < 128 { byte } else { b'?' }).collect();
        for mangled in [replaced.into_bytes(), latin1.into_bytes(), ascii] {
            assert_says(Keystore::open(&mangled, "store-pass"), "copied as text");
            assert_says(RsaKey::parse(&mangled), "copied as text");
        }
    }
}

#[test]
fn endless_nesting_is_refused() {
    let nested = [&[0x30, 0x80, 2, 1, 3][..], &[0x30, 0x80].repeat(100_000)].concat();
    assert_eq!(kind(Keystore::open(nested, "")), InvalidKey);
}

#[test]
fn a_password_does_not_vouch_for_a_certificate_without_a_mac() {
    let open = |password| Keystore::open(file("keys/no-mac.p12"), password).unwrap();
    assert_says(open("store-pass").key("server"), "no MAC");
    assert!(!open("").key("server").unwrap().can_decrypt());
}

#[test]
fn older_ciphers_other_macs_and_secret_keys_do_not_hide_a_key() {
    let expected = RsaKey::parse(file("keys/pkcs1.pem")).unwrap().expose_private_pem();
    for cipher in ["des", "2des", "rc2-128", "rc2-40"] {
        let key = RsaKey::parse_with_password(file(&format!("keys/pbe-{cipher}.der")), "key-pass");
        assert_eq!(key.unwrap().expose_private_pem(), expected, "{cipher}");
    }
    for name in ["mac-sha224.p12", "mac-sha384.p12", "mac-sha512.p12", "secret-keys.jceks"] {
        let store = Keystore::open(file(&format!("keys/{name}")), "store-pass").unwrap();
        assert_says(store.key("missing"), "holds the keys [\"1\"] and");
        assert_eq!(store.key("1").unwrap().expose_private_pem(), expected, "{name}");
    }
}

#[test]
fn a_wrong_password_is_told_from_a_damaged_key() {
    let key = file("keys/pbe-2des.der");
    // One in 256 gives valid padding.
    for wrong in 0..1500 {
        assert_eq!(kind(RsaKey::parse_with_password(&key, &wrong.to_string())), WrongKeyPassword);
    }
    // No rounds, and a bit string in place of the octets.
    for (at, byte) in [(31, 0), (32, 3)] {
        let mut damaged = file("keys/pbe-des.der");
        damaged[at] = byte;
        assert_eq!(kind(RsaKey::parse_with_password(damaged, "key-pass")), InvalidKey);
    }
}

#[test]
fn a_keystore_holds_plain_data_with_few_encrypted_parts() {
    let der = |tag: u8, parts: &[&[u8]]| {
        let body = parts.concat();
        [&[tag, 0x82][..], &(body.len() as u16).to_be_bytes(), &body].concat()
    };
    // PKCS#7's types: 1 is data, 2 is signed data, and 6 is encrypted data.
    let oid = |last: u8| [6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 7, last];
    let typed = |last, content: &[u8]| der(0x30, &[&oid(last), &der(0xa0, &[content])]);
    let unknown_cipher = der(0x30, &[&oid(1), &der(0x30, &[&oid(9)]), &[0x80, 0]]);
    let part = typed(6, &der(0x30, &[&[2, 1, 0], &unknown_cipher]));
    let open = |last, parts| {
        let content = der(4, &[&der(0x30, &[&part.repeat(parts)])]);
        Keystore::open(der(0x30, &[&[2, 1, 3], &typed(last, &content)]), "")
    };
    assert_says(open(1, 8).unwrap().key("any"), "encryption is not one that is read");
    assert_says(open(1, 9).unwrap().key("any"), "9 encrypted parts, over the limit of 8");
    assert_eq!(kind(open(2, 1)), InvalidKey);
}
