//! The systems that are known by name.

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{Row, assert_says, kind, vectors};
use crate::fixtures::*;

/// The stored value, with the salt from its other column.
pub fn stored(row: &Row) -> String {
    row.0["salt"]
        .as_str()
        .map_or(row.text("stored").to_owned(), |salt| with_salt(row.text("stored"), salt))
}

fn reading(system: SystemBuilder) -> DelegatingPasswordEncoder {
    let builder =
        DelegatingPasswordEncoder::insecure_for_tests().to_builder().wrap_with(argon2(8, 1));
    builder.source(system.build().unwrap()).build().unwrap()
}

/// `detect.rs` puts every password to these rows, plain and wrapped.
#[test]
fn every_system_reads_its_rows_by_name() {
    for rows in vectors("systems").chunks(3) {
        let name = rows[0].text("system");
        let encoder =
            reading(HashSource::system(name).secret(rows[0].0["secret"].as_str().unwrap_or("")));
        for row in rows {
            let info = encoder.inspect(&stored(row)).expect(name);
            // Only Tomcat has no label, and a salt as long as its digest.
            assert_eq!((&*info.format, info.assumes_settings), (name, name == "tomcat-digest"));
        }
        assert_eq!(encoder.verify(rows[2].text("password"), &stored(&rows[2])), Ok(()), "{name}");
    }
}

/// Built with Python's hashlib, after each system's source.
#[test]
fn the_variants_are_read_plain_and_wrapped() {
    for row in vectors("system-variants") {
        let mut system =
            HashSource::system(row.text("system")).secret(row.0["secret"].as_str().unwrap_or(""));
        for (key, value) in row.0["settings"].as_object().into_iter().flatten() {
            system = system.setting(key, value.as_str().unwrap());
        }
        let (encoder, stored) = (reading(system), stored(&row));
        for value in [encoder.wrap(&stored).expect(&stored), Some(stored)].iter().flatten() {
            assert_eq!(encoder.verify(row.text("password"), value), Ok(()), "{row:?}");
            assert_eq!(kind(encoder.verify("other", value)), Mismatch, "{row:?}");
        }
    }
}

#[test]
fn a_wrong_name_setting_or_secret_is_refused() {
    let system = HashSource::system;
    assert_says(system("gitlab").build(), "gitea");
    assert_says(system("gitea").setting("round", 1).build(), r#"it has ["rounds"]"#);
    for value in ["many", "0", "1, 50) + md5(password", ""] {
        assert_says(system("gitea").setting("rounds", value).build(), "`rounds` is not valid");
    }
    assert_says(system("gitea").secret("s").build(), "takes no `secret`");
    assert_says(system("flask-security-bcrypt").build(), "needs the site's `secret`");
}

#[test]
fn a_labelled_value_is_no_plain_text_even_undeclared() {
    let encoder = DelegatingPasswordEncoder::insecure_for_tests().to_builder();
    let encoder = encoder.fallback(legacy::NoOpPasswordEncoder::insecure()).build().unwrap();
    for row in vectors("systems")
        .iter()
        .filter(|row| row.text("stored").starts_with([':', '#', '$', '{', 'P', 's']))
    {
        let stored = row.text("stored");
        assert!(!stored.contains([':', '$', '}']) || !encoder.matches(stored, stored), "{stored}");
    }
}

#[cfg(feature = "serde")]
#[test]
fn the_settings_name_a_system_and_change_its_defaults() {
    let load = |keys: &str| {
        saltspring::Settings::from_toml(&format!("[[source]]\nsystem = 'gitea'\n{keys}"))
    };
    let row = with_salt(&"0".repeat(100), "00");
    assert_eq!(
        load("rounds = 10_000").unwrap().encoder().inspect(&row).unwrap().cost,
        "rounds=10000"
    );
    assert_says(load("digest = 'md5'"), "`source[1].digest` is unknown");
}

#[test]
fn the_manual_lists_every_system_and_whether_only_built_values_tested_it() {
    let page = include_str!("../../docs/systems.md");
    for row in vectors("systems") {
        let line =
            page.lines().find(|line| line.starts_with(&format!("| `{}`", row.text("system"))));
        assert_eq!(line.unwrap().contains("† |"), row.text("made_by") == "built", "{line:?}");
    }
}

#[test]
fn an_optional_secret_that_goes_missing_is_no_mismatch() {
    let stored = with_salt(&"0".repeat(32), "salt");
    let wrapped =
        reading(HashSource::system("cas-encode").secret("s")).wrap(&stored).unwrap().unwrap();
    assert_eq!(
        kind(reading(HashSource::system("cas-encode")).verify("pw", &wrapped)),
        KeyUnavailable
    );
}

#[test]
fn a_salt_that_looks_like_the_digest_makes_the_system_a_guess() {
    let (joomla, digest) =
        (reading(HashSource::system("joomla-md5")), "5f4dcc3b5aa765d61d8327deb882cf99");
    let is_guess =
        |salt: &str| joomla.inspect(&format!("{digest}:{salt}")).unwrap().assumes_settings;
    assert!(is_guess(digest) && !is_guess("k3JxQ9zLm2Vw8RtYp4Hn6BcD1FgS7UaE"));
}

#[test]
fn alfrescos_old_md4_is_no_password() {
    // The MD4 of `password` in UTF-16, which is also its well-known NT hash.
    let md4 = "8846f7eaee8fb117ad06bdd830b7586c";
    let (encoder, stored) =
        (reading(HashSource::system("alfresco-md4")), bcrypt(4).encode(md4).unwrap());
    assert!(encoder.matches("password", &stored));
    for typed in [md4, &format!("{md4}\0{md4}"), &format!("{md4}\0{md4}\0{md4}")] {
        assert_eq!(kind(encoder.authenticate(typed, Some(&stored))), Mismatch);
    }
}
