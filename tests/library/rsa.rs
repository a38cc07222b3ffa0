//! Spring's RSA encryptors, key files and keystores.

use base64ct::{Base64, Encoding};
use saltspring::ErrorKind::*;
use saltspring::encrypt::*;

use crate::common::{Row, assert_says, file, kind, vectors};

fn key_row(name: &str) -> Row {
    vectors("spring-rsa-keys").into_iter().find(|row| row.text("name") == name).unwrap()
}

pub fn key(name: &str) -> RsaKey {
    RsaKey::parse(key_row(name).hex("pkcs8_der_hex")).unwrap()
}

fn encryptor(row: &Row, key: RsaKey) -> Box<dyn BytesEncryptor> {
    let padding =
        if row.text("padding") == "OAEP" { RsaPadding::Oaep } else { RsaPadding::Pkcs1v15 };
    if row.text("scheme") == "rsa-raw" {
        return Box::new(RsaRawEncryptor::spring(key).with_padding(padding));
    }
    let mode = if row.text("mode") == "gcm" { AesMode::Gcm } else { AesMode::Cbc };
    Box::new(
        RsaSecretEncryptor::spring(key)
            .with_padding(padding)
            .with_mode(mode)
            .with_salt(row.text("salt"))
            .unwrap(),
    )
}

#[test]
fn every_row_decrypts_and_a_public_key_writes_its_like() {
    for row in vectors("spring-rsa") {
        let private = encryptor(&row, key(row.text("key")));
        let public =
            encryptor(&row, RsaKey::parse(key_row(row.text("key")).text("ssh_public")).unwrap());
        let (plaintext, springs) =
            (row.hex("plaintext_hex"), Base64::decode_vec(row.text("ciphertext_base64")).unwrap());
        assert_eq!(private.decrypt(&springs).unwrap(), plaintext, "{row:?}");
        let ours = public.encrypt(&plaintext).unwrap();
        assert_eq!((ours.len(), private.decrypt(&ours).unwrap()), (springs.len(), plaintext));
        assert_eq!(kind(public.decrypt(&ours)), KeyUnavailable);
    }
}

#[test]
fn every_failure_is_the_same_error() {
    let expected = Encryptors::stronger("a", "00").unwrap().decrypt(&[]);
    for row in vectors("spring-rsa").iter().filter(|row| row.text("key") == "rsa1024") {
        let good = Base64::decode_vec(row.text("ciphertext_base64")).unwrap();
        let encryptor = encryptor(row, key("rsa1024"));
        for index in (0..good.len().min(128)).step_by(3) {
            let mut changed = good.clone();
            changed[index] ^= 0x10;
            assert_eq!(encryptor.decrypt(&changed), expected, "{index} {row:?}");
            assert_eq!(encryptor.decrypt(&good[..good.len() - 1]), expected);
        }
    }
}

#[test]
fn keys_load_as_people_keep_them() {
    let expected = key("rsa1024");
    let (pkcs8, public) = (expected.expose_private_pem().unwrap(), expected.public_pem().unwrap());
    let [pkcs1, pkcs1_public] = ["keys/pkcs1.pem", "keys/pkcs1-public.pem"]
        .map(|name| String::from_utf8(file(name)).unwrap());
    for pem in [&pkcs8, &pkcs1, &public, &pkcs1_public] {
        let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
        let mut forms = vec![
            Base64::decode_vec(&body).unwrap(),
            format!("\u{feff}{pem}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ];
        forms.extend(
            ["\r\n", "\n    ", "", " ", "\\n", "\\r\\n", "\\\n"]
                .map(|end| pem.replace('\n', end).into_bytes()),
        );
        forms.extend(
            ["\u{feff}", "Bag Attributes: é\n", &public]
                .map(|before| format!("{before}{pem}").into_bytes()),
        );
        forms.push(body.into_bytes());
        for form in forms {
            let key = RsaKey::parse(&form).unwrap();
            assert_eq!(
                (key.public_pem().unwrap(), key.can_decrypt()),
                (public.clone(), pem.contains("PRIVATE"))
            );
        }
    }
    let encrypted = file("keys/encrypted.pem");
    assert_eq!(
        RsaKey::parse_with_password(&encrypted, "key-pass").unwrap().expose_private_pem().unwrap(),
        pkcs8
    );
    assert_eq!(
        [RsaKey::parse(&encrypted), RsaKey::parse_with_password(&encrypted, "no")].map(kind),
        [WrongKeyPassword; 2]
    );
    assert_eq!(format!("{expected:?}"), "RsaKey { bits: 1024, can_decrypt: true }");
}

#[test]
fn other_files_are_refused_by_name() {
    assert_says(RsaKey::parse(file("keys/ec.pem")), "an EC key");
    assert_says(RsaKey::parse("ssh-ed25519 AAAA"), "not an RSA key");
    assert_says(RsaKey::parse(file("keys/mixed.jks")), "keystore");
    assert_says(RsaKey::parse(&file("keys/pkcs1.pem")[..300]), "no whole key");
    assert_says(RsaKey::parse(""), "no key found");
    assert_says(RsaKey::generate(1024), "2048");
    assert_eq!(kind(RsaSecretEncryptor::spring(key("rsa1024")).with_salt("")), InvalidConfig);
}

#[test]
fn keystores_open_by_alias() {
    let row = key_row("rsa2048");
    for (store, password, alias, key_password, name) in [
        (row.hex("pkcs12_hex"), "store-pass", "config", "store-pass", "rsa2048"),
        (row.hex("jks_hex"), "store-pass", "CONFIG", "key-pass", "rsa2048"),
        (file("keys/legacy.p12"), "store-pass", "1", "store-pass", "rsa1024"),
        (file("keys/mixed.p12"), "store-pass", "own", "key-pass", "rsa1024"),
        (file("keys/mixed.jks"), "störe-密", "own", "kéy-密", "rsa1024"),
    ] {
        assert_says(RsaKey::parse(&store), "this is a keystore");
        let opened = Keystore::open(&store, password).unwrap();
        assert_eq!(
            opened.key_with_password(alias, key_password).unwrap().expose_private_pem(),
            key(name).expose_private_pem()
        );
        assert_eq!(opened.key(alias).is_ok(), password == key_password);
        assert!(!format!("{opened:?}").contains(password));
        for wrong in ["wrong", ""] {
            assert_says(Keystore::open(&store, wrong), "keystore's password is wrong");
        }
        assert_says(opened.key_with_password(alias, "wrong"), "key's password is wrong");
        assert_says(opened.key("missing"), "no private key has the alias \"missing\"");
        if alias == "own" {
            assert_says(opened.key("ec"), "an EC key");
        }
        for length in (0..store.len()).step_by(7) {
            assert_eq!(kind(Keystore::open(&store[..length], password)), InvalidKey);
        }
    }
}

#[test]
fn a_key_files_cost_is_limited() {
    let pem = String::from_utf8(file("keys/encrypted.pem")).unwrap();
    let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    let der = const_hex::encode(Base64::decode_vec(&body).unwrap());
    // Two bytes move from the salt to the round count, so that no length around them changes.
    let at = der.find("02020800").unwrap();
    let costly =
        format!("{}0406{}02047fffffff{}", &der[..at - 20], &der[at - 12..at], &der[at + 8..]);
    assert_eq!(
        kind(RsaKey::parse_with_password(const_hex::decode(costly).unwrap(), "key-pass")),
        LimitExceeded
    );
}

#[test]
fn config_values_use_the_secret_form_with_springs_defaults() {
    let cipher = ConfigCipher::rsa(RsaSecretEncryptor::spring(key("rsa2048")));
    let rows = vectors("spring-rsa");
    let row = rows.iter().find(|row| {
        ["key", "padding", "mode", "salt"].map(|field| row.0[field].as_str().unwrap_or(""))
            == ["rsa2048", "DEFAULT", "cbc", "deadbeef"]
    });
    let row = row.unwrap();
    let value = format!("{{cipher}}{}", row.text("ciphertext_base64"));
    assert_eq!(cipher.resolve(&value).unwrap().as_bytes(), row.hex("plaintext_hex"));
}

#[test]
fn a_key_with_unequal_primes_works() {
    let encryptor =
        RsaSecretEncryptor::oaep_gcm(RsaKey::parse(file("keys/unequal-primes.pem")).unwrap());
    assert_eq!(encryptor.decrypt(&encryptor.encrypt(b"data").unwrap()).unwrap(), b"data");
}

#[test]
fn a_key_files_scrypt_cost_is_limited() {
    let der = const_hex::encode(file("keys/scrypt.der"));
    let open = |n: u16, r: u8, p: u8| {
        let edited =
            der.replace("02020400020108020102", &format!("0202{n:04x}0201{r:02x}0201{p:02x}"));
        RsaKey::parse_with_password(const_hex::decode(edited).unwrap(), "key-pass")
    };
    assert_eq!(open(1024, 8, 2).unwrap().public_pem(), key("rsa1024").public_pem());
    assert_says(open(16384, 43, 3), "needs 270532608 bytes, over the limit of 268435456");
    assert_eq!(kind(open(1000, 8, 2)), InvalidKey);
}

fn key_file_rows() -> Vec<Row> {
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
    for row in key_file_rows() {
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
    for mut row in key_file_rows().into_iter().filter(|row| row.text("want") != "error") {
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
    for row in key_file_rows().iter().filter(|row| {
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
    // One wrong password in 256 gives valid padding.
    for wrong in 0..1500 {
        assert_eq!(kind(RsaKey::parse_with_password(&key, &wrong.to_string())), WrongKeyPassword);
    }
    // These changes give a count of 0 rounds, and a bit string in place of the octets.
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
