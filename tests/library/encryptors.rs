//! One conformance suite over every encryptor, then what is particular to AES.

use saltspring::ErrorKind::*;
use saltspring::encrypt::*;
use saltspring::keygen::KeyGenerators;

use crate::common::{assert_says, kind};

const SALT: &str = "5c0744940b5c369b";

fn every_encryptor() -> Vec<Box<dyn BytesEncryptor>> {
    let mut all: Vec<Box<dyn BytesEncryptor>> = vec![
        Box::new(Encryptors::stronger("password", SALT).unwrap()),
        Box::new(Encryptors::standard("password", SALT).unwrap()),
        Box::new(Encryptors::insecure_queryable("password", SALT).unwrap()),
    ];
    for key in [&[1; 16][..], &[2; 24], &[3; 32]] {
        let gcm = AesGcmBytesEncryptor::with_key(key).unwrap();
        all.push(Box::new(gcm.clone().with_iv_length(12).unwrap()));
        all.push(Box::new(gcm));
        all.push(Box::new(AesCbcBytesEncryptor::with_key(key).unwrap()));
    }
    #[cfg(feature = "keyring")]
    all.push(Box::new(Keyring::generate().unwrap()));
    #[cfg(feature = "rsa")]
    {
        let key = crate::rsa::key("rsa1024");
        all.push(Box::new(RsaSecretEncryptor::spring(key.clone())));
        all.push(Box::new(RsaSecretEncryptor::oaep_gcm(key.clone())));
        all.push(Box::new(RsaRawEncryptor::spring(key.clone())));
        all.push(Box::new(RsaRawEncryptor::spring(key).with_padding(RsaPadding::Oaep)));
    }
    all
}

#[test]
fn every_form_round_trips() {
    let mut rng = fastrand::Rng::with_seed(2);
    let plaintexts =
        [0, 1, 15, 16, 17, 117, 118, 1000].map(|n| (0..n).map(|_| rng.u8(..)).collect::<Vec<_>>());
    for encryptor in every_encryptor() {
        for plaintext in &plaintexts {
            let mut buffer = encryptor.encrypt(plaintext).unwrap();
            assert_eq!(&encryptor.decrypt(&buffer).unwrap(), plaintext);
            encryptor.decrypt_in_place(&mut buffer).unwrap();
            assert_eq!(&buffer, plaintext);
        }
    }
}

#[test]
fn text_round_trips_over_every_encryptor() {
    for encryptor in every_encryptor() {
        let adapters: [Box<dyn TextEncryptor>; 2] = [
            Box::new(HexEncodingTextEncryptor::new(&encryptor)),
            Box::new(Base64EncodingTextEncryptor::new(&encryptor)),
        ];
        for adapter in adapters {
            for text in ["", " Grüße 🔑 ", &"0123456789".repeat(170)] {
                assert_eq!(
                    adapter.decrypt(&format!("\t{} \n", adapter.encrypt(text).unwrap())).unwrap(),
                    text
                );
            }
            assert_eq!(kind(adapter.decrypt("0x00?")), MalformedCiphertext);
        }
        let binary = const_hex::encode(encryptor.encrypt(b"\xff").unwrap());
        assert_eq!(kind(HexEncodingTextEncryptor::new(&encryptor).decrypt(&binary)), Decryption);
        assert_eq!(
            kind(HexEncodingTextEncryptor::new(&encryptor).decrypt(&format!("0x{binary}"))),
            MalformedCiphertext
        );
    }
    let no_op = Encryptors::no_op_text();
    assert_eq!(
        (no_op.encrypt("a").unwrap(), no_op.decrypt("b").unwrap()),
        ("a".into(), "b".into())
    );
}

#[test]
fn no_changed_or_cut_value_passes_an_authenticated_encryptor() {
    let authenticated: Vec<_> =
        every_encryptor().into_iter().filter(|e| e.is_authenticated()).collect();
    assert_eq!(
        authenticated.len(),
        7 + usize::from(cfg!(feature = "keyring")) + usize::from(cfg!(feature = "rsa"))
    );
    for encryptor in authenticated {
        let ciphertext = encryptor.encrypt(b"attack at dawn").unwrap();
        for index in 0..ciphertext.len() {
            let mut changed = ciphertext.clone();
            changed[index] ^= 1 << (index % 8);
            for bad in [changed, ciphertext[..index].to_vec()] {
                assert!(encryptor.decrypt(&bad).is_err());
                let mut buffer = bad.clone();
                assert!(encryptor.decrypt_in_place(&mut buffer).is_err());
                assert_eq!(buffer, bad);
            }
        }
    }
}

#[test]
fn only_the_queryable_form_repeats_itself() {
    let repeating = every_encryptor()
        .into_iter()
        .enumerate()
        .filter(|(_, encryptor)| encryptor.encrypt(b"same") == encryptor.encrypt(b"same"));
    assert_eq!(repeating.map(|(index, _)| index).collect::<Vec<_>>(), [2]);
}

#[test]
fn threads_share_one_encryptor() {
    for encryptor in &every_encryptor() {
        std::thread::scope(|scope| {
            for thread in 0..4 {
                scope.spawn(move || {
                    for round in 0..10 {
                        let ciphertext = encryptor.encrypt(&[thread, round]).unwrap();
                        assert_eq!(encryptor.decrypt(&ciphertext).unwrap(), [thread, round]);
                    }
                });
            }
        });
    }
}

#[test]
fn a_wrong_key_a_bad_tag_and_bad_padding_are_one_error() {
    let gcm = Encryptors::stronger("password", SALT).unwrap();
    let wrong_key =
        Encryptors::stronger("another", SALT).unwrap().decrypt(&gcm.encrypt(b"data").unwrap());
    assert_eq!(kind(wrong_key.clone()), Decryption);
    assert_eq!(gcm.decrypt(&[0; 40]), wrong_key);

    // With one block, a change to the IV is the same change to the padded plaintext.
    let cbc = Encryptors::standard("password", SALT)
        .unwrap()
        .insecure_iv_generator(KeyGenerators::insecure_fixed([0; 16]));
    let padded_as = |block: [u8; 16]| {
        [&block.map(|byte| byte ^ 16)[..], &cbc.encrypt(b"").unwrap()[16..]].concat()
    };
    for padding in 0..=255u8 {
        let valid = (1..=16).contains(&padding);
        let expected =
            if valid { Ok(vec![padding; 16 - usize::from(padding)]) } else { wrong_key.clone() };
        assert_eq!(cbc.decrypt(&padded_as([padding; 16])), expected);
        for index in (0..15).filter(|index| valid && index + padding >= 16) {
            let mut block = [padding; 16];
            block[usize::from(index)] ^= 0x40;
            assert_eq!(cbc.decrypt(&padded_as(block)), wrong_key);
        }
    }
    for length in [0, 15, 16, 31, 33] {
        assert_eq!(cbc.decrypt(&vec![0; length]), wrong_key);
    }
}

#[test]
fn bad_keys_and_salts_are_refused_with_the_remedy() {
    for salt in ["", "salt", "abc", "0xab"] {
        assert_says(Encryptors::stronger("password", salt), "KeyGenerators::string()");
        assert_says(AesCbcBytesEncryptor::with_password("password", salt), "the salt is");
    }
    assert_says(Encryptors::text("", SALT), "password is empty");
    assert_says(AesGcmBytesEncryptor::with_key(&[0; 64]), "has 64");
    assert_eq!(kind(AesCbcBytesEncryptor::with_key(&[])), InvalidKey);
    assert_eq!(
        kind(Encryptors::stronger("password", SALT).unwrap().with_iv_length(13)),
        InvalidConfig
    );
}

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
