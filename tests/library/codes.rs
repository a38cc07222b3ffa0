//! Second-factor and recovery codes.

use std::collections::BTreeMap;

use saltspring::ErrorKind::*;
use saltspring::keygen::{Code, CodeKey, SecretKey};

use crate::common::{file, kind, parse_rows};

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
