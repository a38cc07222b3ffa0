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
