//! Other systems' formats, and their dialects.

use std::collections::HashSet;

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{Row, assert_says, kind, vectors};
use crate::fixtures::*;

#[test]
fn every_row_matches_under_its_own_format_alone() {
    let base = DelegatingPasswordEncoder::insecure_for_tests();
    let name_of = |row: &Row| match row.text("format") {
        name if name.starts_with("argon2") => "argon2".to_owned(),
        name => name.to_owned(),
    };
    let names: HashSet<_> = vectors("foreign-hashes").iter().map(name_of).collect();
    assert_eq!(names.len(), 28);
    for row in vectors("foreign-hashes") {
        let (password, stored) = (row.text("password"), row.text("encoded"));
        let name = name_of(&row);

        let only = base.to_builder().allow_foreign_format_named(&name).build().unwrap();
        assert_eq!(only.verify(password, stored), Ok(()), "{row:?}");
        assert_eq!(kind(only.verify(&format!("?{password}"), stored)), Mismatch, "{row:?}");
        assert!(only.upgrade_encoding(stored));
        assert_eq!(only.inspect(&format!("{stored}\r\n")).unwrap().format, name);

        let others = names.iter().filter(|other| **other != name);
        let others =
            others.fold(base.to_builder(), |all, other| all.allow_foreign_format_named(other));
        assert_eq!(kind(others.build().unwrap().verify(password, stored)), UnknownFormat);
    }
}

#[test]
fn dialects_that_the_vectors_lack() {
    let encoder = cheap().build().unwrap();
    // From Python's hashlib, passlib and libxcrypt.
    for stored in [
        "$pbkdf2-sha256$i=10,l=20$MDEyMzQ1Njc4OWFiY2RlZg$Ahf/QwX7noyUrXVoNSNDZaIfkSA",
        "$pbkdf2-sha512$i=10$MDEyMzQ1Njc4OWFiY2RlZg$CF2/RJWBEMwLhgzwjcUKGKdtTDdmlX36wg6p75iaOBtH2JZ5tvUa+uzIg/oY50IznvcYpZh8zMeS8ckAJ5VOfA",
        "$scrypt$ln=4,r=8,p=1$MDEyMzQ1Njc4OWFiY2RlZg$jU+wVnnRO8xMJ6kk2pn2W1IFgOT9r8PK+dHZ+HH3bt7PuYBhw8zky/mMYLoJpvEGPQ/sc5rphazP1Fn/viEjgA",
        "pbkdf2_sha1$10$salt$rj/l9XB+B/PnwRf7iFzQUqb813o=",
        "$bcrypt-sha256$2b,4$v0enLyG3SpMNacL351YNR.$/SrMcxeMBXMLTgxrOfwCdvgTTxCbUCW",
        "$y$j75..$abcd$ZmxkfOv4Ci7Fnf0iwIrkwqr1eAIrLj/Jtu4vGTtx0AC",
        "$y$j75//$abcd$ifgLbhOIJqOXV98rCOMlrkl0ZQY8Jx7aLOBUQAwW3b8",
        "$y$j4k/$$F8tnLfhotKeC4m77NdI9mA1/HpxaW5ceIYqkbcuY2f8",
        "$1$$I2o9Z7NcvQAKp7wyCTlia0",
        "{crypt}$5$s$PSEyOUK2.61cifBEF9dRKkFNBHSjVRV95vwjY2WRTZ2",
        "AQAAAAIAAAAKAAAAEDAxMjM0NTY3ODlhYmNkZWYIXb9ElYEQzAuGDPCNxQoYp21MN2aVffrCDqnvmJo4Gw==",
    ] {
        assert_eq!(encoder.verify("password", stored), Ok(()), "{stored}");
        assert_eq!(kind(encoder.verify("Password", stored)), Mismatch);
        assert!(!encoder.matches("password", &stored[..stored.len() - 4]));
    }
}

#[test]
fn nothing_is_guessed() {
    let encoder = cheap().build().unwrap();
    for stored in
        ["password", "5f4dcc3b5aa765d61d8327deb882cf99", "abJnggxhB/yWI", "sha1$salt$00", "$3$$00"]
    {
        assert_eq!(kind(encoder.verify("password", stored)), UnknownFormat, "{stored}");
    }
    let (hex, dots) = ("0".repeat(64), ".".repeat(43));
    for stored in [
        "{CRYPT}password".to_owned(),
        "{CRYPT}{CRYPT}$1$".to_owned(),
        format!("pbkdf2:sha256$salt${hex}"),
        format!("scrypt:1000:8:1$salt${hex}{hex}"),
        format!("$5$rounds=999$salt${dots}"),
        format!("$5$seventeen-letters${dots}"),
        format!("$1$ninechars${}", &dots[..22]),
        format!("$y$/9T$....${dots}"),
        format!("$y$j9T1.$....${dots}"),
        format!("$y$j.T$....${dots}"),
        format!("$y$j/T..$....${dots}"),
        format!("$P$4{}", &dots[..30]),
        format!("bcrypt$$2$04${dots}.........."),
    ] {
        assert_eq!(kind(encoder.verify("password", &stored)), MalformedHash, "{stored}");
    }
    assert_says(DelegatingPasswordEncoder::spring().verify("password", "$P$B"), "phpass");
}

#[test]
fn wordpress_hashes_of_slashed_passwords_match() {
    let encoder = cheap().build().unwrap();
    let typed = r#"it's "a\b""#;
    for stored in [
        "$P$5JENgR/PIb1IErbeICgx5YfTFJbhUO0",
        "$wp$2y$04$g5VYMvTV.4ME5PsI6Y5veuRa/hdUzr1APMZcmvKY1ZmptAKcC8obe",
    ] {
        assert!(
            encoder.matches(typed, stored)
                && encoder.matches(typed, &encoder.wrap(stored).unwrap().unwrap())
        );
        assert_eq!(encoder.verify_batch(&[(typed, stored); 2]), [Ok(()), Ok(())]);
        assert!(!encoder.matches("it's", stored));
    }
    assert!(!encoder.matches("it's", r"{noop}it\'s"));
}

#[test]
fn a_long_password_cannot_multiply_a_high_crypt_cost() {
    let encoder = cheap().build().unwrap();
    let verdict = |length, rounds| {
        kind(
            encoder
                .verify(&"x".repeat(length), &format!("$5$rounds={rounds}$s${}", ".".repeat(43))),
        )
    };
    assert_eq!(
        [verdict(511, 16385), verdict(512, 16384), verdict(512, 16385)],
        [Mismatch, Mismatch, InvalidPassword]
    );
}

#[test]
fn a_hash_too_strong_to_replace_gets_the_writing_id() {
    let (encoder, strong) = (cheap().build().unwrap(), argon2(64, 1).encode("pw").unwrap());
    for stored in [strong.clone(), format!("argon2{strong}")] {
        assert_eq!(
            encoder.authenticate("pw", Some(&stored)).unwrap().upgraded(),
            Some(&*format!("{{argon2}}{strong}"))
        );
    }
    // Spring's text cannot say that the password was hashed first.
    let row = vectors("foreign-hashes")
        .into_iter()
        .find(|row| row.text("format") == "wordpress")
        .unwrap();
    let verified = writing("bcrypt", bcrypt(4))
        .authenticate(row.text("password"), Some(row.text("encoded")))
        .unwrap();
    assert_eq!(verified.upgraded(), None);
}

/// The rows that need no source.
fn rows() -> Vec<Row> {
    let mut rows = vectors("more-hashes");
    rows.retain(|row| row.0["source"].is_null());
    rows
}

#[test]
fn a_fallback_keeps_what_it_claims() {
    struct Peppered(bool);
    impl PasswordEncoder for Peppered {
        fn encode_bytes(&self, password: &[u8]) -> saltspring::Result<String> {
            bcrypt(4).encode_bytes(&[password, b"pepper"].concat())
        }
        fn verify_bytes(&self, password: &[u8], stored: &str) -> saltspring::Result<()> {
            bcrypt(4).verify_bytes(&[password, b"pepper"].concat(), stored)
        }
        fn claims(&self, stored: &str) -> bool {
            self.0 && stored.starts_with("$2a$")
        }
    }
    let stored = Peppered(true).encode("pw").unwrap();
    for claims in [true, false] {
        let encoder = cheap().fallback(Box::new(Peppered(claims))).build().unwrap();
        assert_eq!(encoder.matches("pw", &stored), claims);
        assert!(encoder.matches("password", "$1$$I2o9Z7NcvQAKp7wyCTlia0"));
    }
}

#[test]
fn every_row_matches_under_its_own_name_alone_and_is_upgraded() {
    let (all, none) = (cheap().build().unwrap(), DelegatingPasswordEncoder::insecure_for_tests());
    for row in rows() {
        let (password, stored) = (row.text("password"), row.text("stored"));
        let info = all.inspect(stored).unwrap_or_else(|error| panic!("{row:?}: {error}"));
        let only = writing("new", pbkdf2(1)).to_builder().allow_foreign_format_named(&info.format);
        let verified = only.build().unwrap().authenticate(password, Some(stored));
        let verified = verified.unwrap_or_else(|error| panic!("{row:?}: {error}"));
        assert!(verified.upgraded().is_some() || info.algorithm.starts_with("pbkdf2"), "{row:?}");
        assert_eq!(kind(all.verify(&format!("?{password}"), stored)), Mismatch, "{row:?}");

        let advice = none.inspect(stored).unwrap_err();
        assert!(
            advice.kind() == UnknownFormat && advice.to_string().contains(&info.format),
            "{advice}"
        );
        assert!(all.upgrade_encoding(stored));

        let is_strong = info.rating == Rating::MeetsMinimum;
        let is_memory_hard = info.algorithm.starts_with("argon2") || info.algorithm == "scrypt";
        assert_eq!(info.wrappable, !is_strong && !is_memory_hard, "{row:?}");
        if let Some(wrapped) = all.wrap(stored).unwrap() {
            assert!(none.matches(password, &wrapped), "{row:?}");
            assert!(!none.matches(&format!("?{password}"), &wrapped));
        }
    }
}

/// Those of the rows that take little time, and an encoder that refuses to do more.
fn quick() -> (DelegatingPasswordEncoder, Vec<Row>) {
    let limits =
        Limits::default().max_bcrypt_cost(5).max_memory_work_bytes(4 << 20).max_rounds(10_000);
    let (encoder, mut rows) = (cheap().limits(limits).build().unwrap(), rows());
    rows.retain(|row| encoder.inspect(row.text("stored")).unwrap().over_limit.is_none());
    (encoder, rows)
}

#[test]
fn a_cut_hash_never_matches() {
    let (encoder, rows) = quick();
    for row in rows {
        let (password, stored) = (row.text("password"), row.text("stored"));
        for length in 0..stored.trim_end_matches('=').len() {
            assert!(!encoder.matches(password, &stored[..length]), "{}", &stored[..length]);
        }
    }
}

#[test]
fn no_damage_panics_admits_a_wrong_password_or_is_quoted() {
    let ((encoder, rows), mut rng) = (quick(), fastrand::Rng::with_seed(12));
    let characters: Vec<_> = "$,=:{}\"09Az./ é\0".chars().collect();
    for row in rows {
        let stored = row.text("stored");
        for _ in 0..15 {
            let mut damaged: Vec<_> = stored.chars().collect();
            let at = rng.usize(..damaged.len());
            damaged.splice(
                at..at + rng.usize(..2),
                rng.choice(&characters).copied().filter(|_| rng.bool()),
            );
            let error = encoder.verify("another", &String::from_iter(damaged)).unwrap_err();
            assert!(!error.to_string().contains(&stored[stored.len() - 12..]), "{error}");
        }
    }
}

#[test]
fn a_sample_keeps_nothing_of_a_hash_but_its_kind() {
    let encoder = cheap().build().unwrap();
    for row in rows() {
        let stored = row.text("stored");
        let sample = encoder.sample(stored).unwrap().unwrap();
        assert_eq!(encoder.inspect(&sample), encoder.inspect(stored));
        let mut pieces = stored.split(['$', '"', ',', '}']).filter(|piece| piece.len() >= 22);
        assert!(
            pieces.all(|piece| piece.starts_with("additional") || !sample.contains(&piece[12..])),
            "{sample}"
        );
    }
}

#[test]
fn drupal_trims() {
    let encoder = cheap().build().unwrap();
    for row in rows().iter().filter(|row| row.text("format").starts_with("drupal7")) {
        assert!(encoder.matches(&format!(" {}\n", row.text("password")), row.text("stored")));
    }
}

#[test]
fn firebases_signer_key_must_be_there_and_is_not_wrapped_along() {
    let encoder = cheap().build().unwrap();
    for stored in ["$firescrypt$ln=4,r=1,p=1$AAAA$$Bw==$", "$fbscrypt$v=1,n=4,r=1,p=1,sk=$AAAA$"] {
        crate::common::assert_says(encoder.verify("any", stored), "signer key is empty");
    }
    let row = rows().into_iter().rfind(|row| row.text("format") == "kratos-firescrypt").unwrap();
    let signer_key = row.text("stored").rsplit('$').next().unwrap();
    let wrapped = encoder.wrap(row.text("stored")).unwrap().unwrap();
    assert!(!wrapped.contains(&signer_key[..16]) && wrapped.len() < 170, "{wrapped}");
}

#[test]
fn a_small_ln_is_read_both_ways_only_where_the_text_is_padded() {
    let encoder = cheap().build().unwrap();
    // N=16, from Python's hashlib.
    let padded = |ln| {
        format!("$scrypt$ln={ln},r=1,p=1$c2FsdA==$CGvhzji6V0thM/LBz6/st/JAbMc5BU+zaLLLD1VtrwA=")
    };
    let unpadded = |ln| padded(ln).replace("==$", "$").trim_end_matches('=').to_owned();
    let matches = [padded(4), padded(16), unpadded(4), unpadded(16)]
        .map(|stored| encoder.matches("pw", &stored));
    assert_eq!(matches, [true, true, true, false]);
}

#[test]
fn a_length_in_bits_is_read_and_a_cut_kratos_key_is_not() {
    let encoder = cheap().build().unwrap();
    // From Python's hashlib. The scrypt key had 64 bytes.
    assert!(encoder.matches("pw", "$pbkdf2-sha256$i=10,l=128$c2FsdA$cq7NFCRIh8MW4kAZx+AgtQ"));
    let cut = "$scrypt$ln=64,r=8,p=1$MDEyMzQ1Njc4OWFiY2RlMw==$cAcZYV3H5C9MFn9M11Qyv0z8/kJZpwXir6nbIQ5Wqi4";
    assert_eq!(kind(encoder.verify("pw", cut)), MalformedHash);
}
