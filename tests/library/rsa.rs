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
