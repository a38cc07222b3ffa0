//! A keyring's values through a rotation, and its fallbacks.

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use saltspring::keygen::KeyGenerators;
use serde_json::Value;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::with_text_fallback;

pub fn load(file: impl AsRef<[u8]>) -> saltspring::Result<Keyring> {
    Keyring::from_keyset(Keyset::parse(file)?)
}

pub fn keyring_of(keyset: &Keyset) -> Keyring {
    load(keyset.expose_file()).unwrap()
}

pub fn tink_keyset() -> Value {
    vectors("tink-aead")[0].0["keyset"].clone()
}

#[test]
fn every_tink_row_decrypts_and_the_keyset_is_written_back_as_it_was() {
    for row in vectors("tink-aead") {
        let keyring = load(row.0["keyset"].to_string()).unwrap();
        assert_eq!(serde_json::from_str::<Value>(&keyring.expose_json()).unwrap(), row.0["keyset"]);
        let (ciphertext, context) = (row.hex("ciphertext_hex"), row.text("context").as_bytes());
        assert_eq!(
            keyring.decrypt_with_context(&ciphertext, context).unwrap(),
            row.hex("plaintext_hex")
        );
        assert!(keyring.decrypt_with_context(&ciphertext, b"another row").is_err());
        for key in keyring.keys() {
            let mut keyset = keyring.keyset().clone();
            keyset.promote(key.id).unwrap();
            assert_eq!(
                keyring_of(&keyset).needs_reencrypt(&ciphertext, context),
                key.id != row.number::<u32>("written_by_key")
            );
        }
    }
}

#[test]
fn a_fleet_rotates_in_three_steps() {
    let first = Keyring::generate().unwrap();
    let old = first.encrypt_with_context(b"data", b"row").unwrap();
    let mut keyset = first.keyset().clone();
    let (old_id, new_id) = (keyset.primary_id(), keyset.add_key().unwrap());
    let added = keyring_of(&keyset);
    assert!(first.decrypt(&added.encrypt(b"data").unwrap()).is_ok(), "a new key only reads");

    keyset.promote(new_id).unwrap();
    let keyring = keyring_of(&keyset);
    let new = keyring.reencrypt(&old, b"row").unwrap();
    assert!(keyring.needs_reencrypt(&old, b"row") && !keyring.needs_reencrypt(&new, b"row"));
    assert_eq!(added.decrypt_with_context(&new, b"row").unwrap(), b"data");
    assert_says(first.decrypt_with_context(&new, b"row"), &format!("key {new_id} is not in"));
    assert_says(first.decrypt(&keyring.encrypt(b"").unwrap()), "is not in");

    assert_says(keyset.disable(new_id), "is the primary");
    keyset.disable(old_id).unwrap();
    let keyring = keyring_of(&keyset);
    assert_eq!(
        keyring.keys().iter().map(|key| key.status).collect::<Vec<_>>(),
        [KeyStatus::Disabled, KeyStatus::Primary]
    );
    assert_says(keyring.decrypt_with_context(&old, b"row"), &format!("key {old_id} is disabled"));
    assert_eq!(
        [keyset.promote(old_id), keyset.promote(0), keyset.disable(0)].map(kind),
        [KeyUnavailable; 3]
    );
    keyset.enable(old_id).unwrap();
    let keyring = keyring_of(&keyset);
    assert_eq!(keyring.decrypt_with_context(&old, b"row").unwrap(), b"data");
    assert_eq!(kind(keyring.decrypt_with_context(&old, b"other")), Decryption);
}

#[test]
fn a_keyring_with_a_context_is_an_encryptor() {
    let keyring = Keyring::generate().unwrap();
    let values = [b"1", b"2"].map(|context| keyring.encrypt_with_context(b"a", context).unwrap());
    let second = keyring.with_context("2");
    assert!(second.is_authenticated() && second.decrypt(&values[0]).is_err());
    assert_eq!(second.decrypt(&values[1]).unwrap(), b"a");
    assert_eq!(keyring.decrypt_with_context(&second.encrypt(b"c").unwrap(), b"2").unwrap(), b"c");
}

#[test]
fn spring_values_migrate_through_fallbacks() {
    let (cbc, gcm) =
        (Encryptors::standard("a", "00").unwrap(), Encryptors::stronger("b", "00").unwrap());
    assert_says(Keyring::generate().unwrap().with_fallback(cbc.clone()), "with_checked_fallback");
    let keyring = with_text_fallback(Keyring::generate().unwrap(), cbc.clone()).unwrap();
    let keyring = keyring.with_fallback(gcm.clone()).unwrap();
    assert!(!keyring.is_authenticated());
    // Enough values that CBC would take some of GCM's if it came first, and some begin like Tink's.
    for old in
        (0..2000).flat_map(|_| [cbc.encrypt(&[7; 16]).unwrap(), gcm.encrypt(&[7; 16]).unwrap()])
    {
        assert!(keyring.needs_reencrypt(&old, b"row"));
        let new = keyring.reencrypt(&old, b"row").unwrap();
        assert_eq!(keyring.decrypt_with_context(&new, b"row").unwrap(), [7; 16]);
    }
    assert!(!keyring.with_context("row").is_authenticated());
    assert_eq!(kind(with_text_fallback(keyring, cbc.clone())), InvalidConfig);
    let with_gcm = with_text_fallback(Keyring::generate().unwrap(), gcm).unwrap();
    assert!(with_gcm.is_authenticated());
    assert!(with_text_fallback(with_gcm, cbc.clone()).is_ok());
    let with_raw_key = load(tink_keyset().to_string()).unwrap();
    assert_eq!(kind(with_text_fallback(with_raw_key, cbc)), InvalidConfig);
}

#[test]
fn a_known_prefix_never_falls_through_to_cbc() {
    let cbc = Encryptors::standard("a", "00").unwrap();
    let mut keyset = Keyring::generate().unwrap().keyset().clone();
    let disabled = keyset.add_key().unwrap();
    keyset.disable(disabled).unwrap();
    let keyring = with_text_fallback(keyring_of(&keyset), cbc.clone()).unwrap();
    for (id, expected) in [(keyset.primary_id(), Decryption), (disabled, KeyUnavailable)] {
        let iv = [&[1][..], &id.to_be_bytes(), &[0; 11]].concat();
        let forged = cbc
            .clone()
            .insecure_iv_generator(KeyGenerators::insecure_fixed(iv))
            .encrypt(&[0; 20])
            .unwrap();
        assert!(cbc.decrypt(&forged).is_ok());
        assert_eq!(kind(keyring.decrypt(&forged)), expected);
    }
}

#[test]
fn a_checked_fallback_catches_values_of_a_key_not_yet_known() {
    let cbc = Encryptors::standard("a", "00").unwrap();
    let newer = Keyring::generate().unwrap();
    let mut values = std::iter::repeat_with(|| newer.encrypt(&[0; 63]).unwrap());
    let passes_cbc = values.find(|value| cbc.decrypt(value).is_ok()).unwrap();
    let seed = [0xff; 20];
    let for_seeds = Keyring::generate()
        .unwrap()
        .with_checked_fallback(cbc.clone(), cbc.encrypt(&seed).unwrap(), seed)
        .unwrap();
    assert_eq!(kind(for_seeds.reencrypt(&passes_cbc, b"")), KeyUnavailable);
    assert_eq!(for_seeds.decrypt(&cbc.encrypt(&[0xfe; 20]).unwrap()).unwrap(), [0xfe; 20]);

    let stale = with_text_fallback(Keyring::generate().unwrap(), cbc.clone()).unwrap();
    assert_eq!(kind(stale.reencrypt(&passes_cbc, b"")), KeyUnavailable);
    assert_eq!(stale.decrypt(&cbc.encrypt(b"text").unwrap()).unwrap(), b"text");
    assert!(!stale.is_authenticated());
}

struct Outage;

impl BytesEncryptor for Outage {
    fn encrypt(&self, _: &[u8]) -> saltspring::Result<Vec<u8>> {
        let cause = std::io::Error::from(std::io::ErrorKind::TimedOut);
        Err(saltspring::Error::new(Other, "the KMS is down").with_source(cause))
    }

    fn decrypt(&self, ciphertext: &[u8]) -> saltspring::Result<Vec<u8>> {
        self.encrypt(ciphertext)
    }

    fn is_authenticated(&self) -> bool {
        true
    }
}

#[test]
fn an_outage_does_not_look_like_bad_data() {
    let keyring = Keyring::generate().unwrap();
    let file = keyring.keyset().encrypt(Keyring::generate().unwrap()).unwrap();
    let text = || HexEncodingTextEncryptor::new(Outage);
    let config = ConfigCipher::new(text()).with_alias("a", ConfigCipher::new(text()));
    let cbc = AesCbcBytesEncryptor::with_key(&[7; 32]).unwrap();
    let fits_cbc = cbc.encrypt(&[7; 20]).unwrap();
    let both = with_text_fallback(keyring.clone(), cbc).unwrap().with_fallback(Outage).unwrap();
    for error in [
        both.decrypt(&fits_cbc).unwrap_err(),
        Keyset::parse_encrypted(file, Outage).unwrap_err(),
        keyring.keyset().encrypt(Outage).unwrap_err(),
        keyring.clone().with_fallback(Outage).unwrap().decrypt(&[7; 48]).unwrap_err(),
        keyring.with_checked_fallback(Outage, [1; 48], "known").unwrap_err(),
        config.resolve("{cipher}{key:b}00").unwrap_err(),
    ] {
        let message = error.to_string();
        assert!(message.contains("is down") && !message.contains("not open"), "{message}");
        let source = std::error::Error::source(&error).unwrap().downcast_ref::<std::io::Error>();
        assert_eq!((error.kind(), source.unwrap().kind()), (Other, std::io::ErrorKind::TimedOut));
        // A source costs an error none of its automatic traits.
        assert!(std::panic::catch_unwind(|| error == error.clone()).unwrap());
    }
}

#[test]
fn a_value_without_an_iv_is_never_read_with_its_start_cut_off() {
    let rows = vectors("more-ciphertexts");
    let rows = Vec::from_iter(rows.iter().filter(|row| row.text("kind").contains("two-arg")));
    let (password, salt) = (rows[0].text("password"), rows[0].text("salt"));
    let standard = Encryptors::standard(password, salt).unwrap();
    let queryable = Encryptors::insecure_queryable(password, salt).unwrap();
    let keyring = || Keyring::generate().unwrap();

    let mut pairs =
        Vec::from_iter(rows.iter().map(|row| (row.hex("value"), row.text("plaintext").as_bytes())));
    let plaintexts: [&[u8]; 3] =
        [b"exactly 16 bytes", b"M\xfcllerstrasse 1, 10115 Berlin", &[0xff; 20]];
    pairs.extend(plaintexts.map(|plaintext| (queryable.encrypt(plaintext).unwrap(), plaintext)));
    let one_block = queryable.encrypt(plaintexts[0]).unwrap();
    assert_says(keyring().with_checked_fallback(standard.clone(), one_block, ""), "is empty");
    for (value, plaintext) in pairs.into_iter().filter(|(_, plaintext)| !plaintext.is_empty()) {
        assert_says(
            keyring().with_checked_fallback(standard.clone(), &value, plaintext),
            "insecure_queryable",
        );
        let right = keyring().with_checked_fallback(queryable.clone(), &value, plaintext).unwrap();
        assert_eq!(right.decrypt(&value).unwrap(), plaintext);
    }
}

#[test]
fn a_fallback_that_only_refuses_does_not_keep_cbc_from_a_value() {
    struct Refuses;
    impl BytesEncryptor for Refuses {
        fn encrypt(&self, _: &[u8]) -> saltspring::Result<Vec<u8>> {
            Err(saltspring::Error::new(Other, "not mine"))
        }
        fn decrypt(&self, ciphertext: &[u8]) -> saltspring::Result<Vec<u8>> {
            self.encrypt(ciphertext)
        }
        fn is_authenticated(&self) -> bool {
            true
        }
    }
    let cbc = AesCbcBytesEncryptor::with_key(&[7; 32]).unwrap();
    let value = cbc.encrypt(b"old").unwrap();
    let keyring = Keyring::generate().unwrap().with_fallback(Refuses).unwrap();
    assert_eq!(with_text_fallback(keyring, cbc).unwrap().decrypt(&value).unwrap(), b"old");
}

#[test]
fn a_file_that_is_no_keyring_is_refused_without_its_name() {
    let keyring = Keyring::generate().unwrap();
    let mistaken = Keyring::from_file(keyring.expose_json()).unwrap_err().to_string();
    assert!(mistaken.contains("cannot be read") && !mistaken.contains("keyData"), "{mistaken}");
    let large = tempfile::NamedTempFile::new().unwrap();
    large.as_file().set_len(2 << 20).unwrap();
    assert_says(Keyring::from_file(large.path()), "over 1 MiB");
}
