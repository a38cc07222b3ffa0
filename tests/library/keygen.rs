use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use saltspring::keygen::*;

#[test]
fn generators_have_springs_lengths_and_do_not_repeat() {
    let bytes: [(&dyn BytesKeyGenerator, _); 2] = [
        (&KeyGenerators::secure_random(), 8),
        (&KeyGenerators::secure_random_with_length(33).unwrap(), 33),
    ];
    for (generator, length) in bytes {
        assert_eq!(
            (generator.key_length(), generator.generate_key().unwrap().len()),
            (length, length)
        );
        assert_ne!(generator.generate_key(), generator.generate_key());
    }
    let strings: [(&dyn StringKeyGenerator, _, _); 4] = [
        (&KeyGenerators::string(), 16, ""),
        (&Base64StringKeyGenerator::standard(), 44, "+/="),
        (&Base64StringKeyGenerator::url_safe(), 43, "-_"),
        (&Base64StringKeyGenerator::url_safe().with_length(96).unwrap(), 128, "-_"),
    ];
    for (generator, length, signs) in strings {
        let keys: HashSet<_> = (0..200).map(|_| generator.generate_key().unwrap()).collect();
        assert!(keys.len() == 200 && keys.iter().all(|key| key.len() == length));
        let seen: HashSet<_> =
            keys.iter().flat_map(|key| key.chars()).filter(|c| !c.is_alphanumeric()).collect();
        assert_eq!(seen, signs.chars().collect());
    }
}

#[test]
fn a_shared_key_is_random_once() {
    let shared = KeyGenerators::shared(16).unwrap();
    assert_eq!((shared.key_length(), shared.generate_key()), (16, shared.generate_key()));
    assert_ne!(shared.generate_key(), KeyGenerators::shared(16).unwrap().generate_key());
}

#[test]
fn absurd_lengths_are_refused() {
    assert!(
        KeyGenerators::secure_random_with_length(0).is_err()
            && KeyGenerators::shared(usize::MAX).is_err()
    );
    assert!(Base64StringKeyGenerator::standard().with_length(31).is_err());
}

#[test]
fn a_token_is_found_and_checked_by_its_digest() {
    let (token, other) = (Token::generate().unwrap(), Token::generate().unwrap());
    let stored = TokenDigest::from_hex(&token.digest().to_hex()).unwrap();
    assert!(stored.matches(token.expose()));
    for wrong in [other.expose(), &stored.to_hex(), &token.expose()[..42], ""] {
        assert!(!stored.matches(wrong));
    }
    assert!(HashSet::from([stored]).contains(&TokenDigest::of(token.expose())));
    let hasher = RandomState::new();
    assert_ne!(hasher.hash_one(token.digest()), hasher.hash_one(other.digest()));
    assert!(TokenDigest::of("abc").to_hex().starts_with("ba7816bf8f01cfea"));
    assert!(TokenDigest::from_hex(&token.digest().to_hex()[..62]).is_err());
}

#[test]
fn a_digest_is_read_in_either_case_and_from_hex_digits_only() {
    let zeros = "0".repeat(64);
    for character in '\0'..='\u{ff}' {
        for place in [0, 1, 62] {
            let mut text = zeros.clone();
            text.replace_range(place..place + character.len_utf8(), &character.to_string());
            let read = TokenDigest::from_hex(&text).ok().map(|digest| digest.to_hex());
            assert_eq!(
                read,
                character.is_ascii_hexdigit().then(|| text.to_lowercase()),
                "{text:?}"
            );
        }
    }
    assert!(TokenDigest::from_hex(&format!("0x{zeros}")).is_err());
    assert!(TokenDigest::from_hex(&format!("{zeros}0")).is_err());
}
