//! The settings file.

use saltspring::ErrorKind::*;
use saltspring::Settings;
use saltspring::encrypt::Keyring;
use saltspring::password::legacy::*;
use saltspring::password::*;
use serde_json::json;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::*;

fn encoder(toml: &str) -> DelegatingPasswordEncoder {
    Settings::from_toml(toml).unwrap().encoder()
}

#[test]
fn every_declared_vector_matches_plain_and_wrapped() {
    let mut rows = vectors("more-hashes");
    rows.retain(|row| !row.0["source"].is_null());
    assert!(rows.len() >= 50);
    for row in rows {
        let quick = json!({"memory_kib": 8, "iterations": 1});
        let settings = json!({
            "foreign": "all",
            "drop_pepper": true,
            "encode_with": "new",
            "encoders": {"new": {"like": "scrypt", "cpu_cost": 4}},
            "wrap_with": quick,
            "source": [row.0["source"]],
        });
        let settings: Settings = serde_json::from_value(settings).unwrap();
        let (encoder, password) = (settings.encoder(), row.text("password"));
        let stored = with_salt(row.text("stored"), row.0["salt"].as_str().unwrap_or_default());
        let info = encoder.inspect(&stored).unwrap_or_else(|error| panic!("{row:?}: {error}"));
        assert_eq!(info.format, row.0["source"]["system"]);
        assert!(!info.assumes_settings && (info.wrappable || info.rating != Rating::Weak));
        assert_eq!(encoder.inspect(&encoder.sample(&stored).unwrap().unwrap()), Ok(info));

        let pool = settings.pool().unwrap();
        let wrapped = encoder.wrap(&stored).unwrap();
        for stored in wrapped.iter().chain([&stored]) {
            let verified = pool.authenticate_blocking(password, Some(stored));
            let verified = verified.unwrap_or_else(|error| panic!("{row:?}: {error}"));
            // These passwords are cut, trimmed or normalised, so a login does not show them whole.
            let may_be_a_slip =
                password.len() >= 72 || password.trim() != password || password.contains('\u{301}');
            let is_replaced = verified.upgraded().is_some_and(|new| new.starts_with("{new}"));
            assert!(is_replaced || may_be_a_slip, "{row:?}");
            assert_eq!(kind(encoder.verify(&format!("?{password}"), stored)), Mismatch);
        }
        for key in ["pepper", "secret", "private_salt_base64", "base64_signer_key"] {
            let Some(secret) = row.0["source"][key].as_str() else { continue };
            assert!(!format!("{wrapped:?} {settings:?}").contains(&secret[..12]));
        }
        let whole = row.text("stored").trim_end_matches('=');
        let cut = with_salt(&whole[..whole.len() - 4], row.0["salt"].as_str().unwrap_or_default());
        assert!(!encoder.matches(password, &cut), "{cut}");
    }
}

#[test]
fn a_file_says_all_that_the_builders_do() {
    let folder = tempfile::tempdir().unwrap();
    let keyring = Keyring::generate().unwrap();
    std::fs::write(folder.path().join("keys.json"), keyring.expose_json()).unwrap();
    std::fs::write(folder.path().join("secret"), "\u{feff}site\r\n").unwrap();
    let sample = format!("[bcrypt]$2a$04${}", ".".repeat(53));
    let toml = format!(
        r#"
        preset = "spring"
        remove_ids = ["noop"]
        foreign = ["phpass"]
        encode_with = "new"
        id_prefix = "["
        id_suffix = "]"
        upgrades = false
        allow_empty_password = true
        expect_hashes = ["{sample}"]
        fallback = {{ like = "MD5", digest = "sha512", iterations = 2, salt_length = 0, encoding = "base64" }}
        wrap_with = {{ memory_kib = 8, iterations = 1 }}
        limits = {{ max_bcrypt_cost = 11, max_rounds = 200_000 }}
        sealing = {{ keyring = {{ file = "keys.json" }}, mode = "read" }}
        pool = {{ workers = 1, queue_capacity = 2, memory_budget_bytes = 1, min_response_time_ms = 3 }}
        [encoders]
        argon2 = {{ iterations = 4 }}
        new = {{ like = "bcrypt", strength = 5, version = "2y" }}
        pbkdf2 = {{ secret = {{ file = "secret" }}, iterations = 2 }}
        sha256 = {{ secret = {{ env = "CARGO_PKG_NAME" }} }}
        "#
    );
    std::fs::write(folder.path().join("s.toml"), toml).unwrap();
    let settings = Settings::from_file(folder.path().join("s.toml")).unwrap();

    let digest = MessageDigestPasswordEncoder::insecure(DigestAlgorithm::Sha512).to_builder();
    let pbkdf2 = Pbkdf2PasswordEncoder::spring_v5_5()
        .to_builder()
        .secret("site")
        .iterations(2)
        .build()
        .unwrap();
    let standard =
        StandardPasswordEncoder::insecure().to_builder().secret("saltspring").build().unwrap();
    let built = (DelegatingPasswordEncoder::spring().to_builder())
        .remove("noop")
        .allow_foreign_format(ForeignFormat::Phpass)
        .encode_with("new")
        .id_delimiters("[", "]")
        .upgrades(false)
        .allow_empty_password(true)
        .expect_hash(&sample)
        .fallback(
            digest.iterations(2).salt_length(0).encoding(TextEncoding::Base64).build().unwrap(),
        )
        .wrap_with(argon2(8, 1))
        .limits(Limits::default().max_bcrypt_cost(11).max_rounds(200_000))
        .sealing(keyring, Sealing::Read)
        .encoder("argon2", argon2(4096, 4))
        .encoder("new", bcrypt(5).to_builder().version(BcryptVersion::V2y).build().unwrap())
        .encoder("pbkdf2", pbkdf2.clone())
        .encoder("sha256", standard.clone());
    let built = saltspring::pool::PasswordPool::builder(built.build().unwrap())
        .workers(1)
        .queue_capacity(2)
        .memory_budget_bytes(1)
        .min_response_time(std::time::Duration::from_millis(3));
    assert!(format!("{settings:?}").contains(&format!("{built:?}")));
    // `Debug` does not show the secrets.
    assert!(settings.encoder().matches("pw", &format!("[pbkdf2]{}", pbkdf2.encode("pw").unwrap())));
    assert!(
        settings.encoder().matches("pw", &format!("[sha256]{}", standard.encode("pw").unwrap()))
    );
}

#[test]
fn an_empty_file_is_the_recommended_encoder() {
    assert_eq!(
        format!("{:?}", encoder("")),
        format!("{:?}", DelegatingPasswordEncoder::recommended())
    );
}

#[test]
fn only_the_place_of_a_digest_is_ever_assumed() {
    let assumes =
        |toml: &str, stored: &str| encoder(toml).inspect(stored).unwrap().assumes_settings;
    let (digest, all) = ("9df70d0987c84c000e4e6d2321c67fc9", "weak_ids = 'all'\nforeign = 'all'");
    let joined = "0".repeat(80);
    for stored in
        [format!("{{MD5}}{digest}"), format!("{{sha256}}{joined}"), format!("md5$salt${digest}")]
    {
        assert!(!assumes(all, &stored), "{stored}");
    }
    let pbkdf2 = format!("{{pbkdf2}}{joined}");
    assert!(assumes(all, &pbkdf2) && !assumes("[encoders.pbkdf2]", &pbkdf2));

    for (layout, stored, is_assumed) in [
        ("{hash:hex}", digest.to_owned(), false),
        ("{hash:hex}:{salt}", format!("{digest}:k3Jx"), false),
        ("{salt:hex}:{hash:hex}", format!("{joined}:{digest}"), false),
        ("hex({v:0x01}{hash})", format!("01{digest}"), false),
        ("{hash:hex}:{salt}", format!("{digest}:{digest}"), true),
        ("{salt:4}{hash:hex}", format!("k3Jx{digest}"), true),
        ("{salt}:hex({hash}{more:2})", format!("a:{digest}0000"), true),
        ("{spare}:{hash:hex}", format!("{joined}:{digest}"), true),
    ] {
        let toml = format!(
            "[[source]]\nsystem = 'recipe'\nname = 'a'\nlayout = '{layout}'\nhash = 'md5(password)'"
        );
        assert_eq!(assumes(&toml, &stored), is_assumed, "{layout}");
    }
}

#[test]
fn an_error_names_the_key_and_never_a_secret() {
    for (toml, words) in [
        ("presets = 'hunter2'", "`presets` is unknown"),
        ("preset = 'hunter2'", "`preset` must be one of"),
        ("weak_ids = 'hunter2'", "`weak_ids` must be a list"),
        ("weak_ids = ['md5']", "`weak_ids` is not valid"),
        ("foreign = ['django']", "django-pbkdf2"),
        ("encode_with = 'MD5'", "`encode_with` names no id"),
        ("expect_hashes = ['hunter2']", "`expect_hashes`"),
        ("[encoders.mine]\nsecret = 'hunter2'", "`encoders.mine.like`"),
        ("[encoders.bcrypt]\nstrength = 3", "`encoders.bcrypt`: bcrypt's strength is 3"),
        ("[encoders.bcrypt]\nstrength = 'hunter2'", "`encoders.bcrypt.strength` must be a whole"),
        ("[encoders.bcrypt]\nsecret = 'hunter2'", "`encoders.bcrypt.secret` is unknown"),
        ("[limits]\nmax_rounds = -1", "`limits.max_rounds`"),
        ("[pool]\nthreads = 1", "`pool.threads` is unknown"),
        ("[sealing]\nkeyring = 'hunter2'\nmode = 'read'", "`sealing.keyring` is not a keyring"),
        ("[source]\nsystem = 'bcrypt'", "[[source]]"),
        ("[[source]]\npepper = 'hunter2'", "`source[1].system` is missing"),
        ("[[source]]\nsystem = 'bcrypt'\npepper = hunter2", "line 3"),
        ("[[source]]\nsystem = 'bcrypt'\npepper = 'hunter2", "line 3"),
        ("[[source]]\nsystem = 'bcrypt'\npepper = 2222222", "`source[1].pepper` must be a string"),
        (
            "[[source]]\nsystem = 'bcrypt'\npepper = 2222222222222222222222222222222222222222222",
            "line 3",
        ),
        ("[[source]]\nsystem = 'bcrypt'\npepper = ''", "`source[1].pepper` is empty"),
        ("[[source]]\nsystem = 'bcrypt'\npepper = { env = 'hunter2' }", "is not set"),
        (
            "[[source]]\nsystem = 'bcrypt'\npepper = { file = 'hunter2' }",
            "file that cannot be used",
        ),
        ("[[source]]\nsystem = 'bcrypt'\npeper = 'hunter2'", "`source[1].peper` is unknown"),
        (
            "[[source]]\nsystem = 'digest'\ndigest = 'MD5'\norder = 'salt-last'",
            "`source[1].salt_encoding` is missing",
        ),
        (
            "[[source]]\nsystem = 'firebase'\nbase64_signer_key = 'hunter2!'",
            "`base64_signer_key` is not base64",
        ),
    ] {
        let result = Settings::from_toml(toml);
        assert_says(result.clone(), words);
        let shown = format!("{result:?}");
        assert!(!shown.contains("hunter2") && !shown.contains("2222"), "{shown}");
    }
}

#[test]
fn no_damage_to_a_file_panics_or_shows_its_secret() {
    let toml = "[[source]]\nsystem = 'bcrypt'\npepper = \"hunter2\"\n[encoders.sha256]\nsecret = 'hunter2'\n";
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..2000 {
        let mut damaged: Vec<_> = toml.chars().collect();
        let at = rng.usize(..damaged.len());
        damaged.splice(
            at..at + rng.usize(..2),
            rng.choice("[]{}=.,'\"\\\n #é\0".chars().collect::<Vec<_>>()),
        );
        let result = Settings::from_toml(&String::from_iter(damaged));
        refused += usize::from(result.is_err());
        assert!(!format!("{result:?}").contains("hunter2"), "{result:?}");
    }
    assert!(refused > 1000);
}

#[test]
fn a_secret_that_came_out_null_or_with_a_stray_space_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("secret");
    std::fs::write(&file, "pepper \n").unwrap();
    for (secret, words) in [(json!(null), "is empty"), (json!({"file": file}), "white space")] {
        let settings = json!({"fallback": null, "encoders": {"pbkdf2": {"secret": secret}}});
        let error = serde_json::from_value::<Settings>(settings).unwrap_err().to_string();
        assert!(error.contains("`encoders.pbkdf2.secret`") && error.contains(words), "{error}");
    }
}

/// Every kind of key is given a value of each type that it does not take.
#[test]
fn no_value_of_the_wrong_type_is_quoted() {
    let values = [
        json!("hunter2"),
        json!(2222222222_u64 << 8),
        json!(-2222),
        json!(2222.5),
        json!(["hunter2", ["hunter2"]]),
        json!({"env": ["hunter2"]}),
    ];
    for value in values {
        for (settings, path) in [
            (json!(value), "setting"),
            (json!({"preset": value}), "`preset`"),
            (json!({"upgrades": value}), "`upgrades`"),
            (json!({"weak_ids": value}), "`weak_ids`"),
            (json!({"remove_ids": value}), "`remove_ids"),
            (json!({"pool": value}), "`pool"),
            (json!({"limits": {"max_bcrypt_cost": value}}), "`limits.max_bcrypt_cost`"),
            (json!({"encoders": {"bcrypt": value}}), "`encoders.bcrypt"),
            (json!({"fallback": {"like": "bcrypt", "version": value}}), "`fallback.version`"),
            (json!({"wrap_with": {"like": value}}), "`wrap_with.like`"),
            (json!({"source": value}), "`source"),
            (json!({"source": [{"system": "mysql"}, {"system": value}]}), "`source[2].system`"),
            (json!({"source": [{"system": "gitea", "rounds": value}]}), "`source[1].rounds`"),
            (json!({"source": [{"system": "mysql", "peper": value}]}), "`source[1].peper`"),
        ] {
            let error = serde_json::from_value::<Settings>(settings).unwrap_err().to_string();
            assert!(error.contains(path), "{path}: {error}");
            assert!(
                !error.contains("hunter2") && !error.contains("2222") && !error.contains("5688"),
                "{error}"
            );
        }
    }
}

#[test]
fn a_source_may_give_numbers_and_booleans_as_text() {
    let as_text = json!({
        "upgrades": "false",
        "weak_ids": null,
        "remove_ids": null,
        "pool": {"workers": "3"},
        "encoders": {"bcrypt": {"strength": "5", "limits": {"max_bcrypt_cost": "6"}}},
        "source": [{"system": "gitea", "rounds": "10000"}],
    });
    let toml = "upgrades = false\npool.workers = 3\nsource = [{ system = 'gitea', rounds = 10000 }]\n\
                encoders.bcrypt = { strength = 5, limits = { max_bcrypt_cost = 6 } }";
    assert_eq!(
        format!("{:?}", serde_json::from_value::<Settings>(as_text).unwrap()),
        format!("{:?}", Settings::from_toml(toml).unwrap())
    );
}

#[test]
fn a_key_that_is_given_twice_is_refused() {
    for (json, path) in [
        (r#"{"upgrades": true, "upgrades": false}"#, "upgrades"),
        (r#"{"encoders": {"bcrypt": {}, "bcrypt": {}}}"#, "encoders.bcrypt"),
        (r#"{"source": [{"system": "bcrypt", "pepper": "a", "pepper": "b"}]}"#, "source[1].pepper"),
    ] {
        let error = serde_json::from_str::<Settings>(json).unwrap_err().to_string();
        assert!(error.contains(&format!("`{path}` is given twice")), "{error}");
    }
}
