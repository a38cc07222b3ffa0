//! Key generators, secret keys, tokens and codes.

use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use saltspring::ErrorKind::*;
use saltspring::keygen::*;

use crate::common::{assert_says, file, kind, parse_rows};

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

#[test]
fn a_token_digest_prints_and_parses() {
    let digest = TokenDigest::of("a");
    assert_eq!(digest.to_string(), digest.to_hex());
    assert_eq!(digest.to_string().parse(), Ok(digest));
    assert_eq!(kind("a".parse::<TokenDigest>()), MalformedHash);
}

#[test]
fn every_spelling_of_a_key_is_one_key() {
    let bytes = [0xfb; 32];
    let hex = "fb".repeat(32);
    let spellings =
        [hex.clone(), format!("{hex}\n"), format!("\u{feff} {hex}\r\n"), hex.to_uppercase()];
    for text in spellings {
        let key: SecretKey = text.parse().unwrap();
        assert_eq!(*key, bytes);
        assert_eq!(key.expose_hex(), hex);
        assert_eq!(format!("{key:?}"), "SecretKey(<redacted>)");
    }
}

#[test]
fn a_bad_key_is_refused_without_being_shown() {
    let stray = "ab".repeat(20) + "Q" + &"a".repeat(23);
    let message = SecretKey::from_hex(&stray).unwrap_err().to_string();
    assert!(message.contains("character 41 ") && !message.contains('Q'), "{message}");
    assert_says(SecretKey::from_hex(&"ab".repeat(15)), "has 15 bytes");
    assert_eq!(SecretKey::from_hex(&"ab".repeat(16)).unwrap().len(), 16);
    assert_says(SecretKey::from_hex("\n"), "is empty");
    assert_says(SecretKey::from_bytes(&[1; 15]), "has 15 bytes");
    assert_ne!(*SecretKey::generate().unwrap(), *SecretKey::generate().unwrap());
}

fn new_key() -> CodeKey {
    CodeKey::new(&SecretKey::generate().unwrap()).unwrap()
}

/// Each count is within seven standard deviations, which chance misses once in ten billion runs.
fn assert_even(text: &str, alphabet: &str) {
    let mut counts = BTreeMap::new();
    text.chars().for_each(|c| *counts.entry(c).or_insert(0.0) += 1.0);
    assert_eq!(String::from_iter(counts.keys()), alphabet);
    let mean = text.len() as f64 / alphabet.len() as f64;
    assert!(counts.values().all(|count| (count - mean).abs() < 7.0 * mean.sqrt()), "{counts:?}");
}

#[test]
fn codes_use_their_whole_alphabet_evenly() {
    let numeric: Vec<_> = (0..2000).map(|_| Code::numeric(6).unwrap()).collect();
    assert!(numeric.iter().all(|code| code.expose().len() == 6));
    assert_even(&String::from_iter(numeric.iter().map(|code| &code.expose()[..1])), "0123456789");

    let mut recovery = String::new();
    for _ in 0..2000 {
        let code = Code::recovery().unwrap();
        assert_eq!(Vec::from_iter(code.expose().split('-').map(str::len)), [4; 4]);
        recovery += &code.expose().replace('-', "");
    }
    assert_even(&recovery, "23456789ACDEFHJKMNPQRTVWXY");
    assert_eq!([5, 21].map(|digits| kind(Code::numeric(digits))), [InvalidConfig; 2]);
}

#[test]
fn a_code_is_read_back_whatever_its_case_and_grouping() {
    let key = new_key();
    let stored = key.digest("a", &"7KQ4-MD9X-C2HV-RT3N".parse().unwrap());
    for typed in [
        "\u{202a}7kq4md9xc2hvrt3n\u{202c}",
        " 7K Q4M D9X\u{a0}C2HV rt3n\n",
        "7KQ4–MD9X‑C2HV—RT3N\u{200b}",
    ] {
        assert_eq!(key.verify("a", typed, &stored), Ok(()), "{typed}");
    }
    for typed in
        ["", "----", "7KQ4-MD9X-C2HV-RT3M", "7KQ4-MD9X-C2HV", "7KQ4-MD9X-C2HV-RT3Né", &stored]
    {
        assert_eq!(kind(key.verify("a", typed, &stored)), Mismatch, "{typed}");
    }
    for typed in ["12345", "123456!", &"1".repeat(21)] {
        assert_eq!(kind(typed.parse::<Code>()), Mismatch, "{typed}");
    }
    let longest = Code::numeric(20).unwrap();
    assert_eq!(key.verify("a", longest.expose(), &key.digest("a", &longest)), Ok(()));
}

#[test]
fn a_digest_needs_its_key_and_its_context() {
    let (key, code) = (new_key(), "123456".parse().unwrap());
    let stored = key.digest("login:42", &code);
    assert_eq!(kind(new_key().verify("login:42", "123456", &stored)), Mismatch);
    assert_eq!(kind(key.verify("login:43", "123456", &stored)), Mismatch);
    assert_eq!(kind(key.verify("login:4", "2123456", &stored)), Mismatch);
    for cut in ["", &stored[..62]] {
        assert_eq!(kind(key.verify("login:42", "123456", cut)), MalformedHash);
    }
    assert_eq!(kind(CodeKey::new(&"ab".repeat(31).parse().unwrap())), InvalidKey);
    assert_eq!(format!("{code:?} {key:?}"), "Code(<redacted>) CodeKey(SecretKey(<redacted>))");
}

/// Python's `hmac` made these from the documented format.
#[test]
fn stored_digests_still_match() {
    let rows = parse_rows(&file("samples/codes.jsonl"));
    assert!(rows.len() >= 2);
    for row in rows {
        let key = CodeKey::new(&row.text("key").parse().unwrap()).unwrap();
        assert_eq!(key.verify(row.text("context"), row.text("code"), row.text("stored")), Ok(()));
    }
}
