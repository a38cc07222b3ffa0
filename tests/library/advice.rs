//! A damaged value's error names the damage, and advises no step that cannot work.

use saltspring::password::*;

use crate::common::{assert_says, vectors};
use crate::fixtures::*;

/// With foreign formats on and off, and with a fallback.
fn encoders() -> [DelegatingPasswordEncoder; 3] {
    let spring = DelegatingPasswordEncoder::spring();
    [cheap().build().unwrap(), spring.to_builder().fallback(bcrypt(4)).build().unwrap(), spring]
}

#[test]
fn the_vectors_of_damage_are_named() {
    let mut rows = vectors("hash-faults");
    rows.retain(|row| row.text("want") == "error");
    assert!(rows.len() >= 5);
    for row in rows {
        let stored = row.text("stored");
        let bare = stored.trim_start_matches("{bcrypt}");
        assert_says(bcrypt(4).verify("pw", bare), row.text("says"));
        for encoder in encoders() {
            assert_says(encoder.verify("pw", bare), row.text("says"));
            assert_says(encoder.verify("pw", &format!("{{bcrypt}}{bare}")), row.text("says"));
        }
    }
}

#[test]
fn each_kind_of_damage_is_named_in_every_format() {
    let hashes = [
        format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap()),
        argon2(8, 1).encode("pw").unwrap(),
        "pbkdf2_sha1$10$salt$rj/l9XB+B/PnwRf7iFzQUqb813o=".to_owned(),
    ];
    for encoder in encoders() {
        let says = |stored: &str, words| assert_says(encoder.verify("pw", stored), words);
        for hash in &hashes {
            for mark in ["\\x", "\\\\x", "0x", ""] {
                says(&format!("{mark}{}", const_hex::encode_upper(hash)), "binary column");
            }
            says(&format!("b'{hash}'"), "Python");
            says(&hash.replace('$', "$$"), "doubled");
        }
        // What bash makes of them in double quotes.
        for eaten in
            ["{bcrypt}a0", "ybash5/abc.def", "{argon2}=19=8,t=1,p=1+x", "pbkdf2_sha25600000"]
        {
            says(eaten, "shell");
        }
    }
}

#[test]
fn no_advice_leads_to_the_next_error() {
    let encoder = DelegatingPasswordEncoder::recommended();
    for (stored, words) in [
        ("5f4dcc3b5aa765d61d8327deb882cf99", "bare digest"),
        ("X03MO1qnZdYdgyfeuILPmQ==", "bare digest"),
        ("$2a$10$cut", "too narrow"),
        ("{BCRYPT}$2a$10$cut", "too narrow"),
        ("{MD5}5f4dcc", "too narrow"),
        ("0x0200AABB", "bytes in no known format"),
        ("hunter2", "no known format"),
    ] {
        let message = encoder.verify("pw", stored).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
        assert!(!message.contains("{bcrypt}") && !message.contains("allow_"), "{message}");
    }
}

#[test]
fn a_plain_password_is_not_taken_for_damage() {
    for stored in ["{noop}a1", "{noop}b'x'"] {
        assert_says(DelegatingPasswordEncoder::recommended().verify("pw", stored), "allow_weak_id");
    }
}
