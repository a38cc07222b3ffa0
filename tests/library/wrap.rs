use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;

use crate::common::{kind, vectors};
use crate::fixtures::*;

const OUTER: &str = "$argon2id$v=19$m=8,t=1,p=1$AAAAAAAAAAA$AAAAAAAAAAA";

#[test]
fn every_weak_vector_wraps_and_becomes_a_plain_hash_at_login() {
    let encoder = cheap().build().unwrap();
    let reader = DelegatingPasswordEncoder::insecure_for_tests();
    let spring = vectors("spring-passwords").into_iter();
    let mut rows: Vec<_> = spring
        .filter(|row| row.0["encoder"]["type"] == "delegating" && row.text("want") == "match")
        .collect();
    if cfg!(feature = "foreign") {
        rows.extend(vectors("foreign-hashes"));
    }
    for row in rows {
        let (password, old) = (row.text("password"), row.text("encoded"));
        let info = encoder.inspect(old).unwrap();
        let is_memory_hard =
            info.algorithm.starts_with("argon2") || info.algorithm.ends_with("scrypt");
        let is_due = !is_memory_hard && info.cost != "cost=10";
        let new = encoder.wrap(old).unwrap();
        assert_eq!((new.is_some(), info.wrappable), (is_due, is_due), "{old}");
        let Some(new) = new else { continue };

        let tail = old.trim_end().trim_end_matches('=');
        let is_ldap = info.format.contains("ldap");
        assert!(
            !new.contains(password)
                && (is_ldap || !new.contains(tail.get(tail.len() - 10..).unwrap_or(password)))
        );
        assert_eq!(encoder.wrap(&new), Ok(None));
        assert!(reader.inspect(&new).unwrap().wrapped && reader.upgrade_encoding(&new));
        assert_eq!(kind(reader.verify(&format!("?{password}"), &new)), Mismatch);
        let verified = reader.authenticate(password, Some(&new)).unwrap();
        let may_be_a_slip = match (&*info.format, &*info.algorithm) {
            ("phpass" | "wordpress", _) => password.trim() != password,
            (format, "bcrypt") if !format.contains("sha256") => {
                password.len() >= 72 || password.contains('\0')
            }
            _ => false,
        };
        assert_eq!(
            verified.upgraded().map(|new| &new[..8]),
            (!may_be_a_slip).then_some("{argon2}"),
            "{old}"
        );
    }
}

#[test]
fn the_old_digest_is_not_a_password() {
    let encoder = cheap().build().unwrap();
    let digest = "5f4dcc3b5aa765d61d8327deb882cf99";
    let new = encoder.wrap(&format!("{{MD5}}{digest}")).unwrap().unwrap();
    assert!(new.starts_with("{wrapped}v3$$${MD5}~32~5$argon2id$"), "{new}");
    assert!(
        !encoder.matches(digest, &new)
            && !encoder.matches_bytes(&const_hex::decode(digest).unwrap(), &new)
    );
    assert!(
        encoder.wrap("{noop}seven!!").unwrap().unwrap().starts_with("{wrapped}v3$$$$argon2id$")
    );
}

#[test]
fn a_site_secret_is_needed_but_not_stored() {
    let peppered =
        |secret| StandardPasswordEncoder::insecure().to_builder().secret(secret).build().unwrap();
    let with_id = |secret| writing("old", peppered(secret));
    let as_fallback =
        |secret| cheap().fallback(peppered(secret)).encode_with_fallback().build().unwrap();
    for make in [&with_id as &dyn Fn(&'static str) -> DelegatingPasswordEncoder, &as_fallback] {
        let encoder = make("pepper");
        let new = encoder.wrap(&encoder.encode("pw").unwrap()).unwrap().unwrap();
        assert!(encoder.matches("pw", &new));
        assert!(!new.contains("pepper") && !new.contains(&const_hex::encode("pepper")));
        assert_eq!(kind(make("another").verify("pw", &new)), Mismatch);
        assert_eq!(kind(make("").verify("pw", &new)), KeyUnavailable);
        assert_eq!(kind(cheap().build().unwrap().verify("pw", &new)), KeyUnavailable);
    }
}

#[test]
fn the_documented_maximum_length_holds() {
    let id = "x".repeat(64);
    let widest = |salt| {
        pbkdf2(1).to_builder().secret("s").salt_length(salt).hash_length(1000).build().unwrap()
    };
    let wrap = |salt| {
        let encoder = DelegatingPasswordEncoder::builder()
            .encoder(&id, widest(salt))
            .encode_with(&id)
            .build()
            .unwrap();
        encoder.wrap(&encoder.encode("pw").unwrap())
    };
    assert!(wrap(128).unwrap().unwrap().len() <= 405);
    assert_eq!(kind(wrap(150)), LimitExceeded);
}

#[test]
fn a_header_cannot_ask_for_much_memory() {
    let inspect = |header| cheap().build().unwrap().inspect(&format!("{{wrapped}}{header}{OUTER}"));
    assert!(
        inspect("v1$pbkdf2-sha256$1$65535$$").is_ok()
            && inspect("v3$$${MD5}{~8000~a}~32~5").is_ok()
    );
    for header in [
        "v1$pbkdf2-sha256$1$65536$$",
        "v3$$${MD5}{~8193~a}~32~5",
        "v3$$$~8000~a~8000~a",
        "v3$$$~32",
        "v3$$$~32~",
        "v3$x$$",
        "v3$$x$",
        "v3$$${wrapped}v3$$$",
        "v4$$$",
    ] {
        assert_eq!(kind(inspect(header)), MalformedHash, "{header}");
    }
}

#[test]
fn a_plain_text_reader_never_takes_the_old_digest_for_the_password() {
    let digest = "5f4dcc3b5aa765d61d8327deb882cf99";
    let wrapped = cheap().build().unwrap().wrap(&format!("{{MD5}}{digest}")).unwrap().unwrap();
    let plain = NoOpPasswordEncoder::insecure;
    for builder in [cheap().remove("MD5").fallback(plain()), cheap().encoder("MD5", plain())] {
        let encoder = builder.build().unwrap();
        assert!(encoder.matches("password", &wrapped));
        assert!(!encoder.matches_bytes(&const_hex::decode(digest).unwrap(), &wrapped));
    }
}

/// Each row is wrapped under the wrong settings, and logs in once they are corrected.
#[cfg(all(feature = "foreign", feature = "serde"))]
#[test]
fn a_wrong_guess_is_mended_by_correcting_the_settings() {
    let encoder = |toml: &str| {
        let toml = format!("wrap_with = {{ memory_kib = 8, iterations = 1 }}\n{toml}");
        saltspring::Settings::from_toml(&toml).unwrap().encoder()
    };
    let source = |keys: &str| format!("source = [{{ {keys} }}]");
    let recipe = |hash| {
        source(&format!("system = 'recipe', name = 'a', layout = '{{hash:hex}}', hash = '{hash}'"))
    };
    let digest = |order| {
        source(&format!(
            "system = 'digest', digest = 'MD5', order = '{order}', salt_encoding = 'text'"
        ))
    };
    // The MD5 of `k3Jx` and `pw`, from Python's hashlib.
    let md5 = "9df70d0987c84c000e4e6d2321c67fc9";
    let (bare, peppered) =
        ("foreign = 'all'".to_owned(), source("system = 'bcrypt', pepper = 'P'"));
    let spring =
        pbkdf2(3).to_builder().secret("s").salt_length(16).hash_length(32).build().unwrap();
    let id = "pbkdf2@SpringSecurity_v5_8";
    let mut cases = vec![
        (bcrypt(4).encode("pwP").unwrap(), None, "pw", bare.clone(), peppered.clone()),
        (bcrypt(4).encode("pw").unwrap(), None, "pw", peppered, String::new()),
        (md5.to_owned(), Some("k3Jx"), "pw", digest("salt-last"), digest("salt-first")),
        (
            md5.to_owned(),
            Some("k3Jx"),
            "pw",
            recipe("md5(password)"),
            recipe("md5(salt + password)"),
        ),
        (md5.to_owned(), Some("k3Jx"), "pw", recipe("md4(salt + password)"), digest("salt-first")),
        (
            bcrypt(4).encode("pw s").unwrap(),
            Some(" s"),
            "pw",
            bare,
            source("system = 'sorcery-bcrypt'"),
        ),
        (
            format!("{{{id}}}{}", spring.encode("pw").unwrap()),
            None,
            "pw",
            String::new(),
            format!("encoders.'{id}' = {{ secret = 's', iterations = 3 }}"),
        ),
    ];
    let more = vectors("more-hashes");
    let firebase = more.iter().find(|row| row.0["source"]["system"] == "firebase").unwrap();
    let project = |key: &str| {
        let of = |name: &str| firebase.0["source"][name].to_string();
        source(&format!(
            "system = 'firebase', base64_signer_key = '{key}', base64_salt_separator = {}, rounds = {}, mem_cost = {}",
            of("base64_salt_separator"),
            of("rounds"),
            of("mem_cost")
        ))
    };
    let key = firebase.0["source"]["base64_signer_key"].as_str().unwrap();
    let (stored, salt, password) =
        (firebase.text("stored"), firebase.text("salt"), firebase.text("password"));
    cases.push((
        stored.to_owned(),
        Some(salt),
        password,
        project(&format!("AAAA{}", &key[4..])),
        project(key),
    ));

    for (stored, salt, password, wrong, right) in cases {
        let joined = salt.map_or(stored.clone(), |salt| with_salt(&stored, salt));
        let wrapped = encoder(&wrong).wrap(&joined).unwrap().unwrap();
        assert!(!encoder(&wrong).matches(password, &wrapped), "{wrong}");
        assert!(encoder(&right).authenticate(password, Some(&wrapped)).is_ok(), "{right}");
        assert!(!encoder(&right).matches("other", &wrapped), "{right}");
    }

    // A salt that the wrapping was never given still counts at login.
    let wrapped = encoder(&recipe("md5(password)")).wrap(md5).unwrap().unwrap();
    assert!(encoder(&digest("salt-first")).matches("pw", &with_salt(&wrapped, "k3Jx")));
    crate::common::assert_says(encoder("").verify("pw", &wrapped), "declare it again");

    // So does the right salt, where the wrapping was given the wrong column.
    let right = encoder(&digest("salt-first"));
    let unsalted =
        right.wrap(&with_salt("5f4dcc3b5aa765d61d8327deb882cf99", "alice")).unwrap().unwrap();
    assert!(right.matches("password", &with_salt(&unsalted, "")));
    for wrong in ["alice", ""] {
        let wrapped = right.wrap(&with_salt(md5, wrong)).unwrap().unwrap();
        assert!(wrapped.contains(&format!("$t{wrong}$")), "{wrapped}");
        assert!(
            !right.matches("pw", &wrapped) && right.matches("pw", &with_salt(&wrapped, "k3Jx"))
        );
    }
}

#[cfg(feature = "foreign")]
#[test]
fn a_value_of_several_sources_is_wrapped_for_all_or_for_none() {
    let recipe = |layout, hash| HashSource::recipe("old", layout).hash(hash).build().unwrap();
    let first = cheap().source(recipe("{hash:hex}:{salt}", "md5(password + salt)"));
    let stored = format!("9df70d0987c84c000e4e6d2321c67fc9:{}", "0".repeat(32));
    let agreeing = first
        .clone()
        .source(recipe("{hash:hex}:{salt}", "md5('k3Jx' + password)"))
        .build()
        .unwrap();
    assert!(agreeing.matches("pw", &agreeing.wrap(&stored).unwrap().unwrap()));
    let swapped =
        first.source(recipe("{salt}:{hash:hex}", "md5(password + salt)")).build().unwrap();
    crate::common::assert_says(swapped.wrap(&stored), "do not agree");
}

#[cfg(feature = "foreign")]
#[test]
fn ldaps_md5_is_read_once_wrapped_although_springs_has_the_same_id() {
    let wrapped =
        cheap().allow_foreign_formats().build().unwrap().wrap("{MD5}X03MO1qnZdYdgyfeuILPmQ==");
    let wrapped = wrapped.unwrap().unwrap();
    for reader in [cheap().build().unwrap(), DelegatingPasswordEncoder::spring()] {
        assert!(reader.matches("password", &wrapped) && !reader.matches("other", &wrapped));
    }
}

#[test]
fn an_old_text_may_have_8192_characters() {
    let encoder = cheap().limits(Limits::default().max_stored_bytes(9000)).build().unwrap();
    let wrap = |salt| encoder.wrap(&format!("{{MD5}}{{{}}}{}", "a".repeat(salt), "1".repeat(32)));
    assert!(wrap(8153).unwrap().is_some());
    crate::common::assert_says(wrap(8154), "cannot wrap");
}

#[test]
fn an_old_text_must_be_sound_and_have_filler_for_its_whole_digest() {
    let inspect =
        |text| cheap().build().unwrap().inspect(&format!("{{wrapped}}v3$$${text}{OUTER}"));
    assert_eq!(kind(inspect("{bcrypt}damaged")), MalformedHash);
    for text in ["{MD5}00~30~5", "{MD5}~30~500"] {
        crate::common::assert_says(inspect(text), "in another place");
    }
}

#[test]
fn settings_that_are_missing_are_named_although_they_have_no_secret() {
    let encoder = writing("pbkdf2", pbkdf2(2).to_builder().salt_length(8).build().unwrap());
    let wrapped = encoder.wrap(&encoder.encode("pw").unwrap());
    assert!(cheap().build().unwrap().inspect(&wrapped.unwrap().unwrap()).unwrap().lacks_source);

    let with_secret = format!("{{wrapped}}v1$sha256-salt-first$1024$32$AAAAAAAAAAA$s{OUTER}");
    assert_eq!(kind(cheap().build().unwrap().inspect(&with_secret)), KeyUnavailable);
}

#[test]
fn a_salt_that_holds_the_digest_too_is_kept() {
    let zeros = "0".repeat(32);
    let wrapped = cheap().build().unwrap().wrap(&format!("{{MD5}}{{{zeros}}}{zeros}"));
    assert!(wrapped.unwrap().unwrap().contains("{MD5}{~32~0}~32~5$"));
}
