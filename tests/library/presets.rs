//! The presets for a table that another service shares. `tests/ecosystem` asks the other crates.

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{assert_says, kind};
use crate::fixtures::*;

fn phc() -> DelegatingBuilder {
    DelegatingPasswordEncoder::phc().to_builder().encoder("argon2", argon2(16, 2))
}

fn upgraded(encoder: &DelegatingPasswordEncoder, stored: &str) -> Option<String> {
    let verified = encoder.authenticate("pw", Some(stored)).unwrap();
    assert_eq!(verified.upgrade_error(), None);
    verified.upgraded().map(str::to_owned)
}

#[test]
fn phc_leaves_a_current_hash_alone_in_either_spelling() {
    let encoder = phc().build().unwrap();
    for current in [argon2(16, 2), argon2(64, 3), argon2(64, 1)] {
        let bare = current.encode("pw").unwrap();
        assert_eq!(upgraded(&encoder, &bare), None);
        assert_eq!(upgraded(&encoder, &format!("{{argon2}}{bare}")), None);
    }
    assert!(!encoder.upgrade_encoding(&encoder.encode("pw").unwrap()));
}

#[test]
fn phc_replaces_an_old_hash_with_a_bare_one() {
    let encoder = phc().build().unwrap();
    for (id, old) in [("argon2", argon2(8, 1).encode("pw")), ("bcrypt", bcrypt(4).encode("pw"))] {
        let old = old.unwrap();
        for stored in [format!("{{{id}}}{old}"), old] {
            let new = upgraded(&encoder, &stored).unwrap();
            assert!(
                new.starts_with("$argon2id$v=19$m=16,t=2,p=1$")
                    && encoder.upgrade_encoding(&stored)
            );
            assert_eq!(kind(encoder.verify("other", &stored)), Mismatch);
        }
    }
    assert_eq!(kind(encoder.verify("pw", "pw")), UnknownFormat);
}

#[test]
fn phc_omits_only_the_ids_that_the_text_makes_plain() {
    let write = |builder: DelegatingBuilder| builder.build().unwrap().encode("pw").unwrap();
    let only_bcrypt = phc().encoder("bcrypt", bcrypt(4)).encode_with("bcrypt");
    let stored = write(only_bcrypt.clone());
    assert!(stored.starts_with("$2a$04$"));
    assert_eq!(upgraded(&only_bcrypt.build().unwrap(), &stored), None);
    assert!(
        write(phc().encoder("scrypt", scrypt(4, 1)).encode_with("scrypt")).starts_with("{scrypt}")
    );
    assert!(write(phc().encoder("new", argon2(8, 1)).encode_with("new")).starts_with("{new}"));
    assert!(write(phc().encoder("argon2", Probe::default())).starts_with("{argon2}"));
}

#[test]
fn phc_gives_both_spellings_the_same_limits() {
    let strict = argon2(16, 1).to_builder().limits(Limits::default().max_memory_bytes(0));
    let encoder = phc().encoder("argon2", strict.build().unwrap()).build().unwrap();
    assert!(encoder.matches("pw", &encoder.encode("pw").unwrap()));
    assert_says(encoder.verify("pw", &argon2(32, 1).encode("pw").unwrap()), "over the limit");
}

#[cfg(all(feature = "foreign", feature = "serde"))]
#[test]
fn the_settings_choose_phc() {
    let load = |toml: &str| saltspring::Settings::from_toml(&format!("preset = 'phc'\n{toml}"));
    let stored = load("encoders.argon2.memory_kib = 8").unwrap().encoder().encode("pw").unwrap();
    assert!(stored.starts_with("$argon2id$v=19$m=8,"));
    assert_says(
        load("source = [{ system = 'argon2', secret = 's' }]"),
        "would claim the new hashes",
    );
}

#[test]
fn an_empty_start_reads_only_what_it_is_given() {
    let empty = DelegatingPasswordEncoder::empty_builder;
    let encoder = empty().encoder("bcrypt", bcrypt(4)).encode_with("bcrypt").build().unwrap();
    assert!(encoder.matches("pw", &encoder.encode("pw").unwrap()));
    let other = DelegatingPasswordEncoder::insecure_for_tests().encode("pw").unwrap();
    assert_eq!(kind(encoder.verify("pw", &other)), UnknownFormat);
    assert_eq!(kind(empty().build()), InvalidConfig);
    #[cfg(feature = "serde")]
    {
        let toml = "preset = 'empty'\nencode_with = 'bcrypt'\n[encoders.bcrypt]";
        let encoder = saltspring::Settings::from_toml(toml).unwrap().encoder();
        assert_eq!(kind(encoder.verify("pw", &other)), UnknownFormat);
    }
}
