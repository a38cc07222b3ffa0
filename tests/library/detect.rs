//! Finding a scheme from one login. `tests/interop/test_detect.py` draws many more.

use std::time::Duration;

use saltspring::ErrorKind::*;
use saltspring::password::*;
use saltspring::{Detection, Detector};

use crate::catalogue::stored;
use crate::common::{Row, assert_says, kind, vectors};
use crate::fixtures::*;

/// MD5 of `k3Jx` and `pw`.
const DIGEST: &str = "9df70d0987c84c000e4e6d2321c67fc9";

fn detect(row: &Row) -> Detection {
    let mut detector =
        Detector::new(row.text("stored")).secret(row.0["secret"].as_str().unwrap_or(""));
    if let Some(salt) = row.0["salt"].as_str() {
        detector = detector.salt(salt);
    }
    // An unoptimised build is several times slower.
    detector
        .time_limit(Duration::MAX)
        .run(row.text("password"))
        .unwrap_or_else(|error| panic!("{row:?}: {error}"))
}

fn find(stored: &str, salt: Option<&str>, password: &str) -> Detection {
    let detector = salt.into_iter().fold(Detector::new(stored), Detector::salt);
    detector.run(password).unwrap_or_else(|error| panic!("{stored}: {error}"))
}

/// The settings hold `words`. Every value that is put to this is from Python's hashlib.
fn assert_finds(stored: &str, salt: Option<&str>, password: &str, words: &str) {
    let found = find(stored, salt, password);
    assert!(found.settings_toml().contains(words), "{}", found.settings_toml());
}

/// The settings from each system's second row read all three, plain and wrapped, and refuse another
/// password.
fn assert_one_row_gives_the_others(rows: &[Row]) {
    for rows in rows.chunks(3) {
        let found = detect(&rows[1]);
        let toml = found.settings_toml();
        assert!(
            !toml.contains(rows[1].text("password"))
                && !toml.contains("7c1e")
                && !toml.contains("5d02")
        );
        let encoder =
            found.settings().encoder().to_builder().wrap_with(argon2(8, 1)).build().unwrap();
        for row in rows {
            let stored = stored(row);
            let info = encoder.inspect(&stored).expect(toml);
            let is_kept = info.rating == Rating::MeetsMinimum
                || ["scrypt", "argon2id"].contains(&&*info.algorithm);
            let wrapped = encoder.wrap(&stored).unwrap();
            // A named system has no `proved` line, and only Tomcat's layout is ever in doubt.
            assert!(!info.assumes_settings || info.format == "tomcat-digest", "{row:?}");
            assert_eq!(wrapped.is_none(), is_kept, "{row:?}");
            for value in [Some(stored), wrapped].iter().flatten() {
                assert_eq!(encoder.verify(row.text("password"), value), Ok(()), "{row:?}\n{toml}");
                assert_eq!(kind(encoder.verify("other", value)), Mismatch, "{row:?}\n{toml}");
            }
        }
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn every_system_is_found() {
    assert_one_row_gives_the_others(&vectors("systems"));
}

#[test]
fn every_application_is_found() {
    assert_one_row_gives_the_others(&vectors("apps"));
}

#[test]
fn every_home_grown_scheme_but_the_slowest_is_found() {
    assert_one_row_gives_the_others(vectors("homegrown").split_last_chunk::<3>().unwrap().0);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_salt_and_a_key_in_one_field_are_found_without_their_rounds() {
    assert_one_row_gives_the_others(vectors("homegrown").last_chunk::<3>().unwrap());
}

#[test]
fn a_known_format_is_named_and_confirmed() {
    let peppered = pbkdf2(185_000)
        .to_builder()
        .algorithm(Pbkdf2Algorithm::Sha1)
        .salt_length(8)
        .secret("pepper");
    for (stored, line) in [
        (format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap()), "# The default"),
        (bcrypt(4).encode("pw").unwrap(), "foreign = [\"bcrypt\"]"),
        (
            bcrypt(4).encode("pwpepper").unwrap(),
            "system = \"bcrypt\"\npepper = { env = \"SALTSPRING_PEPPER\" }",
        ),
        (
            format!("{{pbkdf2}}{}", peppered.build().unwrap().encode("pw").unwrap()),
            "[encoders.pbkdf2]\nsecret",
        ),
        (
            format!("{{bcrypt}}{}", bcrypt(4).encode("pepperpw").unwrap()),
            "remove_ids = [\"bcrypt\"]",
        ),
        (format!("md5$k3Jx${DIGEST}"), "foreign = [\"django-md5\"]"),
        (scrypt(4, 1).encode("pw").unwrap(), "like = \"scrypt\""),
        ("pw".to_owned(), "like = \"noop\""),
    ] {
        let found = Detector::new(&stored).secret("pepper").run("pw").unwrap();
        assert!(found.settings_toml().contains(line), "{found:?}");
        assert!(!found.settings().encoder().inspect(&stored).unwrap().assumes_settings);
    }
}

#[test]
fn it_says_what_one_login_cannot_tell() {
    let warnings = |stored: &str, password| {
        Detector::new(stored)
            .salt("k3Jx")
            .secret("pepper")
            .run(password)
            .unwrap()
            .warnings()
            .join("\n")
    };
    let ascii = warnings(DIGEST, "pw");
    assert!(
        ascii.contains("says nothing of Unicode")
            && ascii.contains("secret that you gave")
            && !ascii.contains("salt")
    );
    let long = "x".repeat(72);
    assert!(warnings(&bcrypt(4).encode(&long).unwrap(), &long).contains("short password"));
    let telling = "e\u{301}\u{fb01}\"";
    assert!(!warnings(&bcrypt(4).encode(telling).unwrap(), telling).contains("would tell"));
    assert!(warnings(&bcrypt(4).encode("é").unwrap(), "é").contains("ligature"));
}

#[test]
fn a_scheme_that_takes_any_password_is_not_found() {
    let secret = "s".repeat(72);
    let detector = Detector::new(&bcrypt(4).encode(&secret).unwrap()).secret(&secret);
    assert_eq!(kind(detector.time_limit(Duration::from_millis(300)).run("any")), Mismatch);
}

#[test]
fn giving_up_says_what_was_tried_and_what_may_be_missing() {
    let detector = Detector::new(DIGEST).time_limit(Duration::ZERO);
    let error = detector.run("pw").unwrap_err();
    assert_eq!(error.kind(), Mismatch);
    for words in [
        "the known formats; the catalogue",
        "time ran out",
        "A salt may be missing",
        "secret may be missing",
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(!error.to_string().contains("digests of"), "{error}");
    assert!(!detector.salt("other").run("pw").unwrap_err().to_string().contains("A salt may"));
    assert_says(
        Detector::new("'$1$$I2o9Z7NcvQAKp7wyCTlia0'").time_limit(Duration::ZERO).run("pw"),
        "in quotes",
    );
}

#[test]
fn a_cost_over_the_limits_is_refused_and_not_run() {
    for stored in [
        format!("$2a$31${}", ".".repeat(53)),
        format!("00$4000000000${DIGEST}"),
        format!("4000000000:00:{DIGEST}"),
    ] {
        assert_eq!(
            kind(Detector::new(&stored).time_limit(Duration::ZERO).run("pw")),
            LimitExceeded,
            "{stored}"
        );
    }
    assert_eq!(kind(Detector::new("!").run("pw")), Locked);
    assert_eq!(kind(Detector::new(DIGEST).run("")), InvalidPassword);
}

#[test]
fn a_label_stays_literal_unless_it_is_a_rows_own() {
    let known = |start: &str, input| format!("{start}{}", bcrypt(4).encode(input).unwrap());
    // From Python's hashlib: MD5 of the salt, or the secret, and the password.
    for (stored, secret, layout, is_proved) in [
        (format!("iter1000$k3Jx${DIGEST}"), "", "iter1000${salt}${hash:hex}", true),
        (format!("v1_k3Jx_{DIGEST}"), "", "v1_{salt}_{hash:hex}", true),
        (format!("k3Jx{DIGEST}"), "k3Jx", "{salt:4}{hash:hex}", true),
        ("$83749201$58cf9f58d1248a31e724e4c64ae2873b".to_owned(), "", "${salt}${hash:hex}", true),
        (known("k3Jx:", "k3Jxpw"), "", "{salt}:{known:bcrypt}", true),
        (known(DIGEST, "pw"), "", "{unused:32}{known:bcrypt}", false),
    ] {
        let found = Detector::new(&stored).secret(secret).run("pw").unwrap();
        let toml = found.settings_toml();
        assert!(
            toml.contains(&format!("layout = \"{layout}\""))
                && toml.contains("proved") == is_proved,
            "{toml}"
        );
    }
}

#[test]
fn brackets_separate_fields_unless_they_are_a_salts_own() {
    assert_finds(
        "MD5(k3Jx:9df70d0987c84c000e4e6d2321c67fc9)",
        None,
        "pw",
        "MD5({salt}:{hash:hex})",
    );
    assert_finds("[k3Jx]9df70d0987c84c000e4e6d2321c67fc9", None, "pw", "[{salt}]{hash:hex}");
    assert_finds(
        "v2<9df70d0987c84c000e4e6d2321c67fc9><k3Jx>",
        None,
        "pw",
        "v2<{hash:hex}><{salt}>",
    );
    assert_finds("v2$k(3)x$de2e0f29e42c6585aaa8303c801a0101", None, "pw", "v2${salt}${hash:hex}");
    assert_finds(
        "c7f5e6014f85ff80f30422b588e1fbbc",
        Some("k3Jx"),
        "pw",
        "password + '[' + salt + ']'",
    );
}

#[test]
fn a_salt_is_found_in_each_spelling() {
    assert_finds(
        "d765e5f6b3a8eca36d1d4620c43f3622",
        Some("00ff10abcdef9a8b"),
        "pw",
        "upper_hex(unhex(salt))",
    );
    assert_finds("42ecec053b968ae84a5ec73d220d2894", Some("00FF10ABCDEF9A8B"), "pw", "lower(salt)");
    assert_finds(
        "426d8beaac9af1268521c0aed4558565",
        Some("00ff10abcdef9a8b"),
        "pw",
        "b64(unhex(salt))",
    );
    assert_finds(
        "42ecec053b968ae84a5ec73d220d2894",
        Some("AP8Qq83vmos="),
        "pw",
        "+ hex(unb64(salt))",
    );
    assert_finds(
        "d765e5f6b3a8eca36d1d4620c43f3622",
        Some("AP8Qq83vmos="),
        "pw",
        "upper_hex(unb64(salt))",
    );
}

#[test]
fn an_hmacs_key_may_be_the_password_or_a_repeated_salt() {
    assert_finds(
        "61b66580befe9f51f7e680c31d186626edcd7f2b10e97a39cc7418d527888725",
        None,
        "pw",
        "hmac('sha256', password, password)",
    );
    assert_finds(
        "CcRdlMvI+2Jh4ZB/apitGQ==",
        None,
        "pw",
        "hmac('md5', utf16le(password), utf16le(password))",
    );
    assert_finds(
        "yMnKy8zNzs/Q0dLT1NXW1w==JbuY7A5pvRCXw6vP7tgVJ8InSkaE9tV9I3BV1VzBD8oDpeVBIJWjXHRG931tHivUKHoUaS/PxIbBnGgma/aTBw==",
        None,
        "pw",
        "unb64(salt) + unb64(salt), utf16le(password))",
    );
}

#[test]
fn a_salt_may_be_nested_or_enclosed() {
    assert_finds(
        "613f2c8d9d4fb2a512a8b944bdeb6a31e6a17e49",
        Some("k3Jx"),
        "pw",
        "sha1(salt + hex(sha1(salt + hex(sha1(password)))))",
    );
    assert_finds(
        "2cb367acd9628e21178a165142421bde5d08f725",
        Some("k3Jx"),
        "pw",
        "sha1(hex(md5(salt + password)) + salt)",
    );
    assert_finds(
        "049806f0116e2b887cd891ba4682261a38542603",
        Some("k3Jx"),
        "pw",
        "sha1('--' + salt + '--' + password + '--')",
    );
}

#[test]
fn a_label_may_begin_like_a_lock() {
    for label in ["!md5!", "*v2*", "!!old:", "*MD5$"] {
        let stored = format!("{label}k3Jx:{DIGEST}");
        let found = find(&stored, None, "pw");
        assert!(found.settings_toml().contains(&format!("\"{label}{{salt}}:")), "{found:?}");
        assert!(found.warnings().concat().contains("also locks accounts"));
        assert_eq!(kind(found.settings().encoder().verify("pw", &format!("!{stored}"))), Locked);
    }
    assert_finds(&format!("*k3Jx*{DIGEST}"), None, "pw", "*{salt}*{hash:hex}");
    assert_says(Detector::new(&format!("!k3Jx:{DIGEST}")).run("pw"), "behind a lock mark");
    let known = bcrypt(4).encode("pw").unwrap();
    for locked in [format!("!{known}"), format!("!{DIGEST}"), format!("*LK*k3Jx:{DIGEST}")] {
        assert_eq!(kind(Detector::new(&locked).salt("k3Jx").run("pw")), Locked, "{locked}");
    }
}

/// The other rows are Bob's, in each scheme that fits the first.
#[test]
fn every_scheme_that_fits_as_plainly_is_a_source() {
    for (salt, password, stored, others) in [
        (
            "admin",
            "admin",
            "dd94709528bb1c83d08f3088d4043f4742891f4f",
            &[
                "f0be981e5ae01e871ce8e7d150991efcd053c74c",
                "d3a031343e80814ed07010a42d9cfaa0b5ed721a",
            ][..],
        ),
        (
            "admin",
            "admin",
            "d2abaa37a7c3db1137d385e1d8c15fd2",
            &["d39a872bee9499af9e1e70db437dd86b", "0cd79389e495badea46699deba1ccbc8"],
        ),
        (
            "admin",
            "admin",
            "86f3059b228c8acf99e69734b6bb32cc",
            &["8e157a2237f1422783625a1669db0035"],
        ),
        (
            "admin",
            "admin",
            "e320774659b1b23333bd033754d2ac1a",
            &["2e149eb8e954bf84ac48c517cbeb8829", "1d69006b07d1b1ee39dcfb635188cf28"],
        ),
        (
            "",
            "pw",
            "8fe4c11451281c094a6578e6ddbf5eed",
            &[
                "a74b4702e1326d2e80c1a882e6a7b1bb",
                "a2cc14bcc08bcb211f578153967abd6d",
                "c4175df03ded23c38e9f8f566cbbd14e",
                "2ab96390c7dbe3439de74d0c9b0b1767",
            ],
        ),
        (
            "",
            "pw",
            "1a91d62f7ca67399625a4368a6ab5d4a3baa6073",
            &[
                "f0be981e5ae01e871ce8e7d150991efcd053c74c",
                "d3a031343e80814ed07010a42d9cfaa0b5ed721a",
            ],
        ),
        ("", "pw", "9a18639e1816cb6a3fe24608c726c314", &["d39a872bee9499af9e1e70db437dd86b"]),
    ] {
        let found = find(stored, Some(salt), password);
        assert!(found.warnings().concat().contains("Another login"), "{found:?}");
        let encoder =
            found.settings().encoder().to_builder().wrap_with(argon2(8, 1)).build().unwrap();
        for other in others.iter().map(|other| with_salt(other, "bob")) {
            for value in [encoder.wrap(&other).unwrap().unwrap(), other] {
                assert_eq!(encoder.verify("hunter2", &value), Ok(()), "{}", found.settings_toml());
                assert_eq!(kind(encoder.verify("bob", &value)), Mismatch);
            }
        }
    }
    let peppered = Detector::new(DIGEST).salt("").secret("k3Jx").run("pw").unwrap();
    assert!(peppered.settings_toml().contains("md5(secret + salt + password)"), "{peppered:?}");
    assert_eq!(find(DIGEST, Some("k3Jx"), "pw").settings_toml().matches("[[source]]").count(), 1);
}

#[test]
fn a_password_may_be_lowered_trimmed_or_escaped_and_a_name_lowered() {
    assert_finds("93baa6f8b47573690577f569c259c69f", None, "XÉ", "md5(lower(password))");
    assert_finds("8f95989797b7e32258ffc68a9872e1b8", None, "XÉ", "md5(lower_ascii(password))");
    assert_finds("1a91d62f7ca67399625a4368a6ab5d4a3baa6073", None, " pw ", "sha1(trim(password))");
    assert_finds(
        "979b4a056b9ee91e3cb9b922bf2da192",
        Some("k3Jx"),
        "a<B ",
        "md5(salt + html(lower(trim(password))))",
    );
    assert_finds(
        "5ca4f5577fd6ca3bc610227ca70e5be7459cc417",
        Some("Émile@Example.com"),
        "pw",
        "sha1(lower(salt) + ':' + password)",
    );
}

#[test]
fn it_says_what_a_login_shows_of_case() {
    let says = |stored: &str, salt, password, words| {
        find(stored, Some(salt), password).warnings().concat().contains(words)
    };
    let (lower_case, with_capitals) =
        ("e6b98fecc9339543259ba6dd5b8b9a5f", "dec5ece88f2f03e6cdb797faa2c05f30");
    for words in ["may lower-case passwords", "may lower-case names"] {
        assert!(says(lower_case, "kim", "pw", words) && !says(with_capitals, "Kim", "Pw", words));
    }
    assert!(says(lower_case, "Kim", "pw", "beyond ASCII"));
    for name in ["lower(salt)", "lower_ascii(salt)"] {
        assert_finds(lower_case, Some("Kim"), "pw", name);
    }
}
