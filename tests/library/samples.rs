//! What a release stored must open in every later one.

use saltspring::encrypt::*;
use saltspring::keygen::TokenDigest;
use saltspring::password::legacy::StandardPasswordEncoder;
use saltspring::password::*;

use crate::common::{file, parse_rows};

#[test]
fn every_stored_hash_still_matches() {
    let keyring = Keyring::from_file(crate::common::path("samples/keyring.json")).unwrap();
    let peppered =
        StandardPasswordEncoder::insecure().to_builder().secret("pepper").build().unwrap();
    let builder =
        DelegatingPasswordEncoder::builder().allow_weak_ids().encoder("peppered", peppered);
    let encoder = builder.sealing(keyring, Sealing::Read).build().unwrap();
    let rows = parse_rows(&file("samples/hashes.jsonl"));
    assert!(rows.len() >= 40);
    for row in rows {
        assert_eq!(encoder.verify(row.text("password"), row.text("stored")), Ok(()), "{row:?}");
    }
}

#[test]
fn a_hash_that_was_wrapped_with_the_fallbacks_secret_still_matches() {
    let rows = parse_rows(&file("samples/hashes.jsonl"));
    // That field has `s` and the encoder's id, which is empty for the fallback.
    let row = rows.iter().find(|row| row.text("stored").contains("$scGVwcGVyZWQ$")).unwrap();
    let stored = row.text("stored").replace("$scGVwcGVyZWQ$", "$s$");
    let peppered =
        StandardPasswordEncoder::insecure().to_builder().secret("pepper").build().unwrap();
    let encoder = DelegatingPasswordEncoder::builder().fallback(peppered).build().unwrap();
    assert_eq!(encoder.verify(row.text("password"), &stored), Ok(()));
}

#[test]
fn every_stored_value_still_opens() {
    let keyring = Keyring::from_file(crate::common::path("samples/keyring.json")).unwrap();
    let key = RsaKey::parse(file("keys/pkcs1.pem")).unwrap();
    let (password, salt) = ("sample password", "5c0744940b5c369b");
    let rows = parse_rows(&file("samples/values.jsonl"));
    assert!(rows.len() >= 12);
    for row in rows {
        let stored = row.text("stored");
        let hex = |encryptor: &dyn BytesEncryptor| {
            HexEncodingTextEncryptor::new(encryptor).decrypt(stored)
        };
        let base64 = |encryptor: &dyn BytesEncryptor| {
            Base64EncodingTextEncryptor::new(encryptor).decrypt(stored)
        };
        let if_same = |same: bool| Ok(if same { "sample" } else { "" }.to_owned());
        let opened = match row.text("format") {
            "stronger" => hex(&Encryptors::stronger(password, salt).unwrap()),
            "standard" => hex(&Encryptors::standard(password, salt).unwrap()),
            "queryable" => hex(&Encryptors::insecure_queryable(password, salt).unwrap()),
            "gcm" => hex(&AesGcmBytesEncryptor::with_password(password, salt).unwrap()),
            "cbc" => hex(&AesCbcBytesEncryptor::with_password(password, salt).unwrap()),
            "rsa-raw" => base64(&RsaRawEncryptor::spring(key.clone())),
            "rsa-secret" => base64(&RsaSecretEncryptor::oaep_gcm(key.clone())),
            "config" => ConfigCipher::symmetric(password).unwrap().resolve(stored),
            "keyring" => if_same(
                keyring.decrypt_with_context(&row.hex("stored"), b"row 1").unwrap() == b"sample",
            ),
            "blind-index" => if_same(
                EncryptedColumn::<String>::new("field")
                    .index(&saltspring::keygen::SecretKey::from_bytes(&[1; 32]).unwrap(), "sample")
                    .unwrap()
                    == stored,
            ),
            "token" => if_same(TokenDigest::from_hex(stored).unwrap().matches("sample")),
            other => panic!("unknown format {other}"),
        };
        assert_eq!(opened.unwrap(), "sample", "{row:?}");
    }
}

/// A row's `source` is the one that it still needs. A lock mark must hold until it is taken off.
#[cfg(feature = "serde")]
#[test]
fn every_stored_hash_of_a_source_or_behind_a_lock_still_matches() {
    let rows = parse_rows(&file("samples/more-hashes.jsonl"));
    assert!(rows.len() >= 20);
    for row in rows {
        let settings = serde_json::json!({
            "weak_ids": ["noop"],
            "source": Vec::from_iter(row.0.get("source")),
            "sealing": {"keyring": {"file": crate::common::path("samples/keyring.json")}, "mode": "read"},
        });
        let encoder = serde_json::from_value::<saltspring::Settings>(settings).unwrap().encoder();
        let (password, stored) = (row.text("password"), row.text("stored"));
        assert_eq!(encoder.matches(password, stored), !stored.starts_with('!'), "{row:?}");
        assert!(encoder.matches(password, stored.trim_start_matches('!')), "{row:?}");
    }
}

/// The encrypted ones are under `keyring.json`.
#[test]
fn every_stored_keyset_still_opens_its_value_or_stream() {
    let master = Keyring::from_file(crate::common::path("samples/keyring.json")).unwrap();
    let rows = parse_rows(&file("samples/keysets.jsonl"));
    assert!(rows.len() >= 10);
    for row in rows {
        let (file, stored) = (row.base64("file_base64"), row.base64("stored_base64"));
        let keyset = if row.0["encrypted"] == true {
            Keyset::parse_encrypted(file, &master)
        } else {
            Keyset::parse(file)
        };
        let opened = if row.text("holds") == "stream" {
            let keyring = StreamKeyring::from_keyset(keyset.unwrap()).unwrap();
            std::io::read_to_string(keyring.reader(&stored[..], b"row 1")).unwrap().into_bytes()
        } else {
            Keyring::from_keyset(keyset.unwrap())
                .unwrap()
                .decrypt_with_context(&stored, b"row 1")
                .unwrap()
        };
        assert_eq!(opened, b"sample".repeat(row.number("repeats")), "{row:?}");
    }
}

#[cfg(feature = "jasypt")]
#[test]
fn every_stored_jasypt_setting_still_opens() {
    let rows = parse_rows(&file("samples/jasypt.jsonl"));
    assert!(rows.len() >= 5);
    for row in rows {
        let jasypt = JasyptEncryptor::insecure("sample password", row.text("algorithm")).unwrap();
        let jasypt = jasypt.with_stored_iv(row.text("iv") == "random").unwrap();
        assert_eq!(jasypt.decrypt(row.text("stored")).unwrap(), "sample", "{row:?}");
    }
}

/// A row without a `source` needs no allowing.
#[cfg(feature = "serde")]
#[test]
fn every_stored_wrap_of_version_3_is_still_read() {
    let rows = parse_rows(&file("samples/wrapped-v3.jsonl"));
    assert!(rows.len() >= 80);
    for row in rows {
        let settings = serde_json::json!({ "source": Vec::from_iter(row.0.get("source")) });
        let encoder = serde_json::from_value::<saltspring::Settings>(settings).unwrap().encoder();
        assert_eq!(encoder.verify(row.text("password"), row.text("stored")), Ok(()), "{row:?}");
    }
}

/// These also pin the fingerprints of the catalogue's rules.
#[cfg(feature = "serde")]
#[test]
fn every_stored_wrap_of_a_recipe_is_still_read() {
    let rows = parse_rows(&file("samples/recipes.jsonl"));
    assert!(rows.len() >= 58);
    for row in rows {
        let settings = serde_json::json!({ "source": [row.0["source"]] });
        let encoder = serde_json::from_value::<saltspring::Settings>(settings).unwrap().encoder();
        assert_eq!(encoder.verify(row.text("password"), row.text("stored")), Ok(()), "{row:?}");
    }
}
