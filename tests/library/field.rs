//! Typed encrypted fields.

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use saltspring::keygen::SecretKey;

use crate::common::{file, kind, parse_rows, path};
use crate::fixtures::with_text_fallback;

const EMAIL: EncryptedColumn<String> =
    EncryptedColumn::<String>::new("users.email").indexed_as(|email| email.to_lowercase());
const SALARY: EncryptedColumn<i64> = EncryptedColumn::new("users.salary");

#[test]
fn a_field_is_the_keyrings_own_ciphertext_in_the_columns_context() {
    let keyring = Keyring::generate().unwrap();
    let email = EMAIL.encrypt(&keyring, 42, "Ada@é.org").unwrap();
    let plain = keyring.decrypt_with_context(email.ciphertext(), b"users.email:42").unwrap();
    assert_eq!(plain, "Ada@é.org".as_bytes());
    assert_eq!(EMAIL.decrypt(&keyring, "42", &email).unwrap(), "Ada@é.org");
    assert_eq!(kind(EMAIL.decrypt(&keyring, 43, &email)), Decryption);
    assert_eq!(kind(EncryptedColumn::new("users.name").decrypt(&keyring, 42, &email)), Decryption);
    assert_eq!(kind(EncryptedColumn::<i64>::new("a:b").encrypt(&keyring, 1, 7)), InvalidConfig);
    assert_eq!(format!("{email:?}"), "Encrypted(..)");

    let salary = SALARY.encrypt(&keyring, 42, -7).unwrap();
    assert_eq!(
        keyring.decrypt_with_context(salary.ciphertext(), b"users.salary:42").unwrap(),
        b"-7"
    );
    assert_eq!(SALARY.decrypt(&keyring, 42, &salary), Ok(-7));
}

#[test]
fn a_value_of_another_type_is_an_error() {
    let keyring = Keyring::generate().unwrap();
    let bytes = Encrypted::<Vec<u8>>::new(&keyring, b"row", [0xff]).unwrap();
    assert_eq!(bytes.open(&keyring, "row"), Ok(vec![0xff]));
    let text = Encrypted::<String>::from_ciphertext(bytes.ciphertext());
    assert_eq!(kind(text.open(&keyring, "row")), WrongType);
    let number = Encrypted::<u32>::from_ciphertext(bytes.ciphertext());
    assert_eq!(kind(number.open(&keyring, "row")), WrongType);
}

#[test]
fn an_index_is_keyed_and_separated_by_column() {
    let key = |byte| SecretKey::from_bytes(&[byte; 32]).unwrap();
    let index = |byte, name, value| EncryptedColumn::<String>::new(name).index(&key(byte), value);
    // Python's `hmac` module gave this digest.
    let ada = "9266865ed09dfbffc91bdcfd8f177c4f634396d5d1f9a2f3f00b388dc9cf138d";
    assert_eq!(index(1, "users.email", "ada").unwrap(), ada);
    for (byte, name, value) in
        [(2, "users.email", "ada"), (1, "users.emaila", "da"), (1, "users.email", "Ada")]
    {
        assert_ne!(index(byte, name, value).unwrap(), ada);
    }
    assert_eq!(EMAIL.index(&key(1), "ADA").unwrap(), ada);
    assert_eq!(SALARY.index(&key(1), 7), index(1, "users.salary", "7"));
    assert_eq!(kind(EMAIL.index(&SecretKey::from_bytes(&[0; 31]).unwrap(), "a")), InvalidKey);
    assert_eq!(kind(index(1, "", "a")), InvalidConfig);
}

#[test]
fn only_an_authenticated_fallback_gives_a_value_of_the_wrong_type() {
    let keyring = Keyring::generate().unwrap();
    let cbc = Encryptors::standard("password", "5c0744940b5c369b").unwrap();
    let [good, garbage] =
        [b"7", b"a"].map(|plain| Encrypted::<u32>::from_ciphertext(cbc.encrypt(plain).unwrap()));
    let with_cbc = with_text_fallback(keyring.clone(), cbc).unwrap();
    assert_eq!(good.open(&with_cbc, "row"), Ok(7));
    assert_eq!(kind(garbage.open(&with_cbc, "row")), Decryption);

    let gcm = Encryptors::stronger("password", "5c0744940b5c369b").unwrap();
    let text = Encrypted::<u32>::from_ciphertext(gcm.encrypt(b"a").unwrap());
    assert_eq!(kind(text.open(&keyring.with_fallback(gcm).unwrap(), "row")), WrongType);
}

#[test]
fn text_that_is_no_ciphertext_is_refused_without_being_shown() {
    for text in ["", "1234", "ada@example.com", &"a".repeat(30), &"a".repeat(33)] {
        let error = text.parse::<Encrypted<String>>().unwrap_err();
        assert_eq!(error.kind(), MalformedCiphertext);
        assert!(text.is_empty() || !error.to_string().contains(text));
    }
    let padded: Encrypted<String> = format!("\\x{} ", "Ab".repeat(16)).parse().unwrap();
    assert_eq!(padded.to_string(), "ab".repeat(16));
}

#[test]
fn stored_fields_still_open() {
    let keyring = Keyring::from_file(path("samples/keyring.json")).unwrap();
    let rows = parse_rows(&file("samples/fields.jsonl"));
    let [email, salary] = &rows[..2] else { unreachable!() };
    let opened = EMAIL.decrypt(&keyring, 42, &email.text("stored").parse().unwrap());
    assert_eq!(opened.unwrap(), email.text("value"));
    let index = EMAIL.index(&"01".repeat(32).parse().unwrap(), email.text("value"));
    assert_eq!(index.unwrap(), email.text("index"));
    let opened = SALARY.decrypt(&keyring, 42, &salary.text("stored").parse().unwrap());
    assert_eq!(opened.ok(), salary.0["value"].as_i64());
}

#[cfg(feature = "serde")]
#[test]
fn in_serde_a_field_is_hex() {
    let keyring = Keyring::generate().unwrap();
    let field = SALARY.encrypt(&keyring, 1, 7).unwrap();
    let json = serde_json::to_string(&field).unwrap();
    assert_eq!(json, format!("\"{}\"", const_hex::encode(field.ciphertext())));
    assert_eq!(SALARY.decrypt(&keyring, 1, &serde_json::from_str(&json).unwrap()), Ok(7));
    for plain in ["98765", "\"98765\""] {
        let error = serde_json::from_str::<Encrypted<i64>>(plain).unwrap_err().to_string();
        assert!(error.contains("encrypted field") && !error.contains("98765"), "{error}");
    }
}

#[test]
fn a_bools_length_does_not_show_it() {
    let keyring = Keyring::generate().unwrap();
    let [yes, no] = [true, false].map(|flag| Encrypted::<bool>::new(&keyring, "c", flag).unwrap());
    assert_eq!((yes.open(&keyring, "c"), no.open(&keyring, "c")), (Ok(true), Ok(false)));
    assert_eq!(yes.ciphertext().len(), no.ciphertext().len());
    for (text, flag) in [("true", Ok(true)), ("f", Ok(false)), ("2", Err(WrongType))] {
        let field = Encrypted::<String>::new(&keyring, "c", text).unwrap();
        let opened = Encrypted::<bool>::from_ciphertext(field.ciphertext()).open(&keyring, "c");
        assert_eq!(opened.map_err(|error| error.kind()), flag);
    }
}

#[cfg(feature = "serde")]
#[test]
fn json_holds_any_serde_type_or_says_why_not() {
    use std::collections::BTreeMap;

    let keyring = Keyring::generate().unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let value = ("Zoë".to_owned(), Vec::from_iter((0..500).map(|_| random.f64() * 1e-7)));
    let field = Encrypted::<Json<(String, Vec<f64>)>>::new(&keyring, "c", value.clone()).unwrap();
    assert_eq!(field.open(&keyring, "c"), Ok(Json(value)));

    let changed =
        Encrypted::<Json<(u8, u8)>>::from_ciphertext(field.ciphertext()).open(&keyring, "c");
    let error = changed.unwrap_err();
    assert!(error.kind() == WrongType && !format!("{error:?}").contains("Zoë"), "{error:?}");
    assert_eq!(kind(Encrypted::<Json<f64>>::new(&keyring, "c", f64::NAN)), WrongType);
    #[derive(serde::Serialize, serde::Deserialize)]
    enum Reading {
        Taken { samples: BTreeMap<String, Vec<(u128, Option<f32>)>> },
    }
    for number in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1.5] {
        let samples = BTreeMap::from([("a".to_owned(), vec![(7, None), (7, Some(number))])]);
        let nested = Encrypted::<Json<Reading>>::new(&keyring, "c", Reading::Taken { samples });
        let bare = Encrypted::<Json<Option<f64>>>::new(&keyring, "c", Some(number.into()));
        assert_eq!([nested.is_ok(), bare.is_ok()], [number.is_finite(); 2]);
    }
    let map = BTreeMap::from([((1, 2), 3)]);
    assert_eq!(kind(Encrypted::<Json<BTreeMap<(u8, u8), u8>>>::new(&keyring, "c", map)), WrongType);

    let rows = parse_rows(&file("samples/fields.jsonl"));
    let keyring = Keyring::from_file(path("samples/keyring.json")).unwrap();
    let [flag, date] = [2, 3].map(|row| (rows[row].text("stored"), rows[row].text("context")));
    assert_eq!(flag.0.parse::<Encrypted<bool>>().unwrap().open(&keyring, flag.1), Ok(true));
    let date = date.0.parse::<Encrypted<Json<String>>>().unwrap().open(&keyring, date.1);
    assert_eq!(date.unwrap().0, "1815-12-10");
}

#[test]
fn a_base64_column_is_read_and_written() {
    let rows = crate::common::vectors("more-ciphertexts");
    let rows =
        Vec::from_iter(rows.iter().filter(|row| row.text("kind").starts_with("tink-base64")));
    assert_eq!(rows.len(), 2);
    for row in rows {
        let (keyring, text) =
            (crate::keyring::load(row.0["keyset"].to_string()).unwrap(), row.text("value"));
        let field: Encrypted<String> = text.parse().unwrap();
        assert_eq!(field.open(&keyring, row.text("context")).unwrap(), row.text("plaintext"));
        assert_eq!(field.to_base64(), text);

        let url_safe = text.replace('+', "-").replace('/', "_").replace('=', "");
        let wrapped = format!("{}\r\n{}\n", &text[..20], &text[20..]);
        for form in [url_safe, wrapped, field.to_string()] {
            assert_eq!(Encrypted::try_from(form.clone().into_bytes()).as_ref(), Ok(&field));
            assert_eq!(Encrypted::try_from(form).as_ref(), Ok(&field));
        }
        assert_ne!(
            Encrypted::new(&keyring, row.text("context"), row.text("plaintext")).unwrap(),
            field
        );
    }
    assert_eq!(kind("Wolfeschlegelsteinhausen".parse::<Encrypted<String>>()), MalformedCiphertext);
}

#[test]
fn base64_that_is_shorter_than_gcm_is_one_padded_block_or_nothing() {
    let parses = |length, end| format!("{}w{end}", "z".repeat(length)).parse::<Encrypted<String>>();
    assert_eq!(parses(21, "==").unwrap().to_string().len(), 32);
    assert_eq!([kind(parses(21, "")), kind(parses(26, "="))], [MalformedCiphertext; 2]);
}
