//! Ways in that are not the password.

use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::{Error, Result};

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::*;

/// A user's own encoder of plain text.
struct Equal;

impl PasswordEncoder for Equal {
    fn encode_bytes(&self, password: &[u8]) -> Result<String> {
        Ok(String::from_utf8_lossy(password).into_owned())
    }

    fn verify_bytes(&self, password: &[u8], stored: &str) -> Result<()> {
        (password == stored.as_bytes()).then_some(()).ok_or_else(Error::mismatch)
    }
}

/// Each reads plain text, and no weak id or foreign format.
fn plain_text_readers() -> [DelegatingPasswordEncoder; 4] {
    let builder = || DelegatingPasswordEncoder::insecure_for_tests().to_builder().remove("bcrypt");
    let builders = [
        builder().fallback(NoOpPasswordEncoder::insecure()),
        builder().fallback(NoOpPasswordEncoder::insecure()).id_delimiters("[", "]"),
        builder().fallback(LdapShaPasswordEncoder::insecure()),
        builder().fallback(Equal),
    ];
    builders.map(|builder| builder.build().unwrap())
}

/// Hashes and references that do not name a format of this crate's.
const UNNAMED: [&str; 37] = [
    "5f4dcc3b5aa765d61d8327deb882cf99",
    "5BAA61E4C9B93F3F0682250B6CF8331B7EE68FD8",
    "00000000000000000000000000000000",
    "X03MO1qnZdYdgyfeuILPmQ==",
    "X03MO1qnZdYdgyfeuILPmQ",
    "W6ph5Mm5Pz8GgiULbPgzG37mj9g=",
    "XohImNooBHFR0OVvjcYpJ3NgPQ1qq73WKhHvch0VQtg",
    "qLZLq9CsqRpZvbt3YbQh1PK7OCgNOnW6DyHyvrxFWD1EbFmGYMlM5oDEfRnDB4On",
    "5f4dcc3b5aa765d61d8327deb882cf99:k3Jx",
    "k3Jx$W6ph5Mm5Pz8GgiULbPgzG37mj9g=",
    "md55f4dcc3b5aa765d61d8327deb882cf99",
    "\\x5f4dcc3b5aa765d61d8327deb882cf99",
    "abJnggxhB/yWI",
    "_J9..rasmBYk8r9AiWNc",
    "{SASL}bob@EXAMPLE.COM",
    "{kerberos}bob",
    "{NS-MTA-MD5}short",
    "HUfy2nRv1O5KG0wsM8Neg2UTUZvjzaK4",
    "AAAAoAAB9ABkGZRitnvWMnHoEwXIjKWmtK7d6tVM3R2wqjRL",
    "HUfy2nRv1O5KG0w-M8Neg2UT_ZvjzaK4",
    "k3Jx9aX03MO1qnZdYdgyfeuILPmQ==",
    "X03MO1qnZdYdgyfeuILPmQ==k3Jx9a",
    "sha256-XohImNooBHFR0OVvjcYpJ3NgPQ1qq73WKhHvch0VQtg=",
    "5F-4D-CC-3B-5A-A7-65-D6-1D-83-27-DE-B8-82-CF-99",
    "f4dcc3b5aa765d61d8327deb882cf99",
    "5d2e19393cc5ef67",
    "L5G4YO22U5S5MHMDE7PLRAWPTE",
    "{crypt}abJnggxhB/yWI",
    "crypt$ab$abJnggxhB/yWI",
    "!abJnggxhB/yWI",
    "*abJnggxhB/yWI",
    "abJnggxhB/yWI:salt",
    "abJnggxhB/yWI,..",
    "a4-ab-d4-44-8c-49-56-2d-82-81-15-d1-3a-1f-cc-ea:salt",
    "!{SASL}bob@example.com",
    "!5d2e19393cc5ef67",
    "5d2e19393cc5ef67:salt",
];

#[test]
fn noop_is_the_way_out_for_a_password_that_has_the_shape_of_a_hash() {
    let [encoder, ..] = plain_text_readers();
    for text in UNNAMED {
        assert_says(encoder.wrap(text), "put {noop} before it");
        assert!(encoder.matches(text, &format!("{{noop}}{text}")), "{text}");
    }
}

#[test]
fn an_unpadded_digest_is_not_its_own_password_although_it_switches_case_seldom() {
    use base64ct::{Base64Unpadded, Base64UrlUnpadded, Encoding};

    let [encoder, ..] = plain_text_readers();
    let mut rng = fastrand::Rng::with_seed(1);
    for length in [16, 20, 28, 32, 64].repeat(400) {
        let digest = Vec::from_iter((0..length).map(|_| rng.u8(..)));
        for text in
            [Base64Unpadded::encode_string(&digest), Base64UrlUnpadded::encode_string(&digest)]
        {
            assert!(!encoder.matches(&text, &text), "{text}");
        }
    }
    for words in ["correcthorsebatterydog", "CorrectHorseBattery12w", "CORRECT-HORSE-BATTERYA"] {
        assert!(encoder.matches(words, words), "{words}");
    }
}

#[test]
fn a_stolen_hash_is_not_its_own_password() {
    let bcrypt = "$2a$10$HoSWfUY/uhaq2ttRbNSlGewVInCqGbXfrImrJfPV8QsSvegDOC7aW";
    let mut hashes = vec![
        "{noop}secret".to_owned(),
        "{MD5}5f4dcc3b5aa765d61d8327deb882cf99".to_owned(),
        "{ours}5f4dcc3b5aa765d61d8327deb882cf99".to_owned(),
        "*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19".to_owned(),
        bcrypt[..50].to_owned(),
        bcrypt.replace("2a", "2x"),
        scrypt(4, 1).encode("pw").unwrap(),
    ];
    let hex = "5f4dcc3b5aa765d61d8327deb882cf99";
    hashes.extend([format!("{{SHA-512}}{{c2FsdA==}}{}", hex.repeat(4)), format!("$3$${hex}")]);
    hashes.extend([format!("SCRAM-SHA-256$4096:c2FsdA==${hex}"), format!("{{ours}}{:032}", 0)]);
    hashes.push(format!("$9$salt${}", "aaaaaaaaa111111111".repeat(2)));
    hashes.push(format!("{{ours}}{}", LdapShaPasswordEncoder::insecure().encode("pw").unwrap()));
    hashes.push(cheap().build().unwrap().wrap("{noop}pw").unwrap().unwrap());
    hashes.extend(["{bcrypt}", "{ours}", "3|"].map(|label| format!("{label}{bcrypt}")));
    hashes.extend(UNNAMED.map(str::to_owned));
    hashes.extend(vectors("foreign-hashes").iter().map(|row| row.text("encoded").to_owned()));
    for encoder in plain_text_readers() {
        for hash in &hashes {
            for form in ["_", "\"_\"", "'_'", "b'_'", " _\n", "\\\"_\\\""] {
                let stored = form.replace('_', hash);
                assert!(!encoder.matches(&stored, &stored), "{stored}");
                assert!(encoder.authenticate(&stored, Some(&stored)).is_err(), "{stored}");
            }
        }
    }
    let [encoder, ..] = plain_text_readers();
    assert_eq!(kind(encoder.wrap(bcrypt)), UnknownFormat);
    assert_says(encoder.inspect(&format!("\"{bcrypt}\"")), "in quotes");
}

#[test]
fn a_fallback_of_ones_own_gets_no_hash_as_a_password() {
    let hash = "$2a$10$KoSWfUY/uhaq2ttRbNSlGewVInCqGbXfrImrJfPV8QsSvegDOC7aW";
    let builder = cheap().fallback(Equal).encode_with_fallback();
    assert_eq!(kind(builder.clone().build().unwrap().encode(hash)), InvalidPassword);
    // NFC turns the Kelvin sign into a K.
    #[cfg(feature = "nfc")]
    {
        let builder = DelegatingPasswordEncoder::builder().fallback(Equal).normalize_nfc(true);
        assert!(!builder.build().unwrap().matches(&hash.replace('K', "\u{212a}"), hash));
    }
}

#[test]
fn what_a_fallback_of_ones_own_writes_must_come_back_to_it_whole() {
    let builder = cheap().encoder("own", Equal).fallback(Equal).encode_with_fallback();
    let encoder = builder.build().unwrap();
    assert_says(encoder.encode("{own}pw"), "held back");
    #[cfg(feature = "foreign")]
    assert_says(encoder.encode(&with_salt("pw", "salt")), "held back");
    assert_eq!(encoder.memory_cost(None), 0);
}

#[test]
fn a_plain_password_may_look_a_little_like_a_hash() {
    // LDAP's encoder refuses any other scheme in braces, as Spring's does.
    let [braces, brackets, _ldap, own] = plain_text_readers();
    for encoder in [braces, brackets, own] {
        for password in [
            "$ecret",
            "$2a$10$short",
            "$2a$10$notARealHashJustAPassword1",
            "{bcrypt}CorrectHorseBatteryStaple9",
            "$6$correcthorsebatterystaple",
            "$argon2 is a noble gas",
            "$6$million$dollar$man",
            "{curly}braces",
            "{bcrypt}",
            "{MD5}abc",
            "\"quoted\"",
            "Welcome123456",
            "deadbeef12345678",
            "CorrectHorseBatteryStapleAndSomeMoreWords00",
            "xK9mP2vL8qR5tW3nB7jH4cF6",
            "123e4567-e89b-12d3-a456",
            "correct-horse-battery-staple-42",
            "$my$own$correcthorsebattery9staplehorsebattery",
        ] {
            assert!(encoder.matches(password, password), "{password}");
        }
    }
}

#[test]
fn nuls_do_not_stand_in_for_the_empty_password() {
    let long = format!("{}and more", "\0".repeat(72));
    let cases: [(Box<dyn PasswordEncoder>, &[&str]); 3] = [
        (Box::new(bcrypt(4)), &["\0", "\0\0\0", &long]),
        (Box::new(pbkdf2(2)), &["\0", &long[..64]]),
        (Box::new(scrypt(4, 1)), &["\0", &long[..64]]),
    ];
    for (own, passwords) in cases {
        let strict = writing("x", own);
        let lenient = strict.to_builder().allow_empty_password(true).build().unwrap();
        let empty = lenient.encode("").unwrap();
        for stored in [Some(empty.clone()), strict.wrap(&empty).unwrap()].iter().flatten() {
            for &password in passwords {
                assert!(lenient.matches(password, stored), "the algorithm ignores {password:?}");
                assert_eq!(kind(strict.verify(password, stored)), Mismatch);
                assert_eq!(kind(strict.authenticate(password, Some(stored))), Mismatch);
            }
        }
        assert_eq!(kind(strict.encode("\0")), InvalidPassword);
        assert!(strict.matches("\0x", &strict.encode("\0x").unwrap()));
    }
    let empty =
        bcrypt(4).to_builder().allow_empty_password(true).build().unwrap().encode("").unwrap();
    assert_eq!(bcrypt(4).verify_batch(&[("\0", &empty); 3]), vec![Err(Error::mismatch()); 3]);
    assert_eq!(kind(bcrypt(4).encode("\0")), InvalidPassword);
    // Argon2 ignores nothing, so there they are a password like any other.
    assert!(argon2(8, 1).matches("\0", &argon2(8, 1).encode("\0").unwrap()));
}

#[test]
fn an_upgrade_error_does_not_depend_on_the_passwords_length() {
    let tight = cheap().encode_with("noop").limits(Limits::default().max_stored_bytes(88));
    for encoder in [writing("bcrypt", bcrypt(4)), tight.build().unwrap()] {
        let [a, b] = [90, 95].map(|length| {
            let password = "x".repeat(length);
            let stored = format!(
                "{{sha256}}{}",
                StandardPasswordEncoder::insecure().encode(&password).unwrap()
            );
            let stored = encoder.authenticate(&password, Some(&stored));
            stored.unwrap().upgrade_error().unwrap().to_string()
        });
        assert_eq!(a, b);
    }
}

#[cfg(feature = "foreign")]
#[test]
fn a_sources_hash_is_not_its_own_password_when_quoted() {
    let recipe =
        HashSource::recipe("old", "shop {hash:hex}").hash("pbkdf2('md5', password, 'a', 1, 9)");
    let builder = cheap().source(recipe.build().unwrap()).fallback(NoOpPasswordEncoder::insecure());
    let encoder = builder.build().unwrap();
    let without = cheap().fallback(NoOpPasswordEncoder::insecure()).build().unwrap();
    let stored = "'shop 111111111122222222'";
    assert!(without.matches(stored, stored) && !encoder.matches(stored, stored));
}
