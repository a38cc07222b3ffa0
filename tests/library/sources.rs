//! Declared sources, through the builders. `settings.rs` takes every vector through a settings file.

use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

use crate::common::{assert_says, kind, vectors};
use crate::fixtures::*;

/// MD5 of `k3Jx` and `pw`, from Python's hashlib.
const DIGEST: &str = "9df70d0987c84c000e4e6d2321c67fc9";

fn salted_md5() -> DelegatingBuilder {
    cheap().source(
        HashSource::digest(DigestAlgorithm::Md5).salt_first(SaltEncoding::Text).build().unwrap(),
    )
}

#[test]
fn a_salt_from_another_column_can_always_be_passed() {
    let encoder = salted_md5().fallback(NoOpPasswordEncoder::insecure()).build().unwrap();
    let pool = PasswordPool::new(encoder.clone()).unwrap();
    let log_in =
        |stored: &str, salt| pool.authenticate_blocking("pw", Some(&with_salt(stored, salt)));
    let upgraded = log_in(DIGEST, "k3Jx").unwrap().upgraded().unwrap().to_owned();
    let wrapped = encoder.wrap(&with_salt(DIGEST, "k3Jx")).unwrap().unwrap();
    for stored in [&upgraded, &wrapped, "pw"] {
        assert!(log_in(stored, "stale").is_ok(), "{stored}");
    }
    assert_eq!(kind(log_in(DIGEST, "other")), Mismatch);
    assert_eq!(
        [kind(log_in("", "k3Jx")), kind(log_in(&format!("!{DIGEST}"), "k3Jx"))],
        [Locked; 2]
    );
    let locked = encoder.wrap(&with_salt(&format!("!{DIGEST}"), "k3Jx")).unwrap().unwrap();
    assert!(encoder.matches("pw", locked.strip_prefix('!').unwrap()));
}

#[test]
fn a_salt_is_neither_left_out_nor_ignored() {
    assert_says(salted_md5().build().unwrap().wrap(DIGEST), "--salt-column");
    let unsalted =
        cheap().source(HashSource::digest(DigestAlgorithm::Md5).build().unwrap()).build().unwrap();
    assert_says(unsalted.wrap(&with_salt(DIGEST, "k3Jx")), "where that goes");
    assert!(
        unsalted.matches("k3Jxpw", DIGEST) && unsalted.matches("k3Jxpw", &with_salt(DIGEST, ""))
    );
}

#[cfg(feature = "keyring")]
#[test]
fn a_seal_takes_the_salt_along() {
    let keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let encoder = salted_md5().sealing(keyring.clone(), Sealing::Read).build().unwrap();
    let sealed = encoder.seal(&with_salt(DIGEST, "k3Jx")).unwrap().unwrap();
    let unsealed = encoder.unseal(&with_salt(&sealed, "stale")).unwrap().unwrap();
    for stored in [&sealed, &unsealed] {
        assert!(
            encoder.matches("pw", stored) && encoder.matches("pw", &with_salt(stored, "stale"))
        );
    }
    let forgetful =
        cheap().fallback(NoOpPasswordEncoder::insecure()).sealing(keyring, Sealing::Read);
    let forgetful = forgetful.build().unwrap();
    assert_eq!(kind(forgetful.verify(&unsealed, &sealed)), UnknownFormat);
}

#[test]
fn a_pepper_is_needed_but_not_stored_and_ids_come_first() {
    let with = |pepper| cheap().source(HashSource::bcrypt(pepper)).build().unwrap();
    let stored = bcrypt(4).encode("pwpepper").unwrap();
    let wrapped = with("pepper").wrap(&stored).unwrap().unwrap();
    assert!(wrapped.starts_with(&format!("{{wrapped}}v3$s$${}", &stored[..29])), "{wrapped}");
    for stored in [&stored, &wrapped] {
        assert!(
            with("pepper").matches("pw", stored) && !with("pepper").matches("pwpepper", stored)
        );
        assert_eq!(kind(with("other").verify("pw", stored)), Mismatch);
    }
    assert_eq!(kind(cheap().build().unwrap().verify("pw", &wrapped)), KeyUnavailable);
    assert!(with("pepper").matches("pwpepper", &format!("{{bcrypt}}{stored}")));
    assert!(!format!("{:?}", with("hunter2")).contains("hunter2"));
}

#[test]
fn a_peppered_hash_that_is_too_strong_to_replace_keeps_its_cost_when_its_pepper_is_dropped() {
    let encoder =
        DelegatingPasswordEncoder::spring().to_builder().source(HashSource::bcrypt("pepper"));
    let stored = bcrypt(11).encode("pwpepper").unwrap();
    let verified =
        encoder.drop_pepper(true).build().unwrap().authenticate("pw", Some(&stored)).unwrap();
    let new = verified.upgraded().unwrap();
    assert!(
        new.starts_with("{bcrypt}$2a$11$")
            && DelegatingPasswordEncoder::spring().matches("pw", new)
    );
}

#[test]
fn sources_of_one_shape_are_tried_in_their_order() {
    let peppers = ["new", "old", ""];
    let builder =
        peppers.iter().fold(cheap(), |builder, it| builder.source(HashSource::bcrypt(it)));
    let encoder = builder.build().unwrap();
    let pool = PasswordPool::builder(encoder.clone()).workers(1).build().unwrap();
    let mut pairs = Vec::new();
    for pepper in peppers {
        let stored = bcrypt(4).encode(&format!("pw{pepper}")).unwrap();
        pairs.extend([("pw", stored.clone()), ("other", stored)]);
    }
    pairs.push(("pw", bcrypt(4).encode("pwundeclared").unwrap()));
    let expected = [true, false, true, false, true, false, false];
    assert_eq!(Vec::from_iter(encoder.verify_batch(&pairs).iter().map(Result::is_ok)), expected);
    let replies =
        Vec::from_iter(pairs.iter().map(|(typed, it)| pool.authenticate(typed, Some(it))));
    assert_eq!(Vec::from_iter(replies.into_iter().map(|reply| reply.wait().is_ok())), expected);
}

#[test]
fn a_source_that_cannot_read_a_value_leaves_it_to_the_others() {
    let recipe = |name, hash| HashSource::recipe(name, "{hash:hex}").hash(hash).build().unwrap();
    let builder = salted_md5().source(recipe("costly", "pbkdf2('md5', password, 'a', 30000000)"));
    let encoder = builder.source(recipe("bare", "md5(password)")).build().unwrap();
    let label =
        |typed, stored: &str| encoder.authenticate(typed, Some(stored)).unwrap().label().to_owned();
    assert_eq!(label("k3Jxpw", DIGEST), "bare");
    assert_eq!(label("pw", &with_salt(DIGEST, "k3Jx")), "digest");
    assert_eq!(kind(encoder.verify("pw", DIGEST)), Mismatch);
}

#[test]
fn no_source_claims_the_new_hashes() {
    let bare = cheap().fallback(bcrypt(4)).encode_with_fallback();
    assert_says(bare.source(HashSource::bcrypt("pepper")).build(), "new hashes");
}

#[test]
fn what_is_not_read_is_named() {
    let encoder = cheap().build().unwrap();
    for (stored, words) in [
        ("abJnggxhB/yWI", "DES crypt"),
        ("{CRYPT}abJnggxhB/yWI", "DES crypt"),
        ("md5a3556571e93b0d20722ba62be61e8c2d", "PostgreSQL"),
        ("SCRAM-SHA-256$4096:c2FsdA==$a2V5:a2V5", "PostgreSQL"),
        ("*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19", "mysql"),
        (&format!("sha256$salt${DIGEST}{DIGEST}"), "werkzeug"),
        (&format!("{DIGEST}:salt:0"), "magento"),
        (&format!("c2FsdA==:{DIGEST}"), "password4j-balloon"),
    ] {
        assert_says(encoder.verify("pw", stored), words);
    }
}

#[test]
fn a_locked_mysql_hash_keeps_its_star() {
    let encoder = cheap().source(HashSource::mysql()).build().unwrap();
    let wrapped = encoder.wrap("!*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19").unwrap().unwrap();
    assert!(encoder.matches("password", wrapped.strip_prefix('!').unwrap()));
}

#[test]
fn a_sample_holds_nothing_of_an_encoded_salt() {
    let source = HashSource::digest(DigestAlgorithm::Md5).salt_last(SaltEncoding::Hex);
    let encoder = cheap().source(source.build().unwrap()).build().unwrap();
    let sample = encoder.sample(&with_salt(DIGEST, "9f86d081884c7d65")).unwrap();
    assert_eq!(sample, Some(with_salt(&"0".repeat(32), "0".repeat(16))));
}

#[test]
fn an_argon2_hash_may_name_its_key() {
    let stored = "$argon2id$v=19$m=19456,t=2,p=1,keyid=azE$N4kp0cyB3kVGxZMNclVLzQ$jijm8eqLvdZ4+QmMybfqSl0wSUDnSYjkiDkpSQNBq6E";
    let sources = cheap().source(HashSource::argon2("pepper-2026"));
    let encoder = sources.source(HashSource::argon2("pepper-2023")).build().unwrap();
    assert!(encoder.matches("amber ferry 41", stored));
    assert_eq!(kind(encoder.inspect(&stored.replace("azE", "a!"))), MalformedHash);
}

#[test]
fn every_row_matches_plain_and_wrapped_or_says_why_not() {
    for row in vectors("more-logins") {
        let builder = match row.0["source"]["system"].as_str() {
            Some("wordpress") => cheap().source(HashSource::wordpress()),
            Some("drupal") => cheap().source(HashSource::drupal()),
            _ => cheap(),
        };
        let (encoder, password, stored) =
            (builder.build().unwrap(), row.text("password"), row.text("stored"));
        if let Some(words) = row.0["says"].as_str() {
            assert_says(encoder.verify(password, stored), words);
            continue;
        }
        for value in [Some(stored.to_owned()), encoder.wrap(stored).unwrap()].iter().flatten() {
            assert_eq!(encoder.verify(password, value), Ok(()), "{row:?}");
            assert_eq!(kind(encoder.verify("other", value)), Mismatch, "{row:?}");
        }
    }
}

#[test]
fn the_wordpress_and_drupal_sources_read_their_labelled_hashes_too() {
    let rows = vectors("foreign-hashes");
    for (source, start) in [
        (HashSource::wordpress(), "$wp$"),
        (HashSource::wordpress(), "$P$"),
        (HashSource::drupal(), "$P$"),
    ] {
        let encoder = DelegatingPasswordEncoder::builder().source(source).build().unwrap();
        let row = rows.iter().find(|row| row.text("encoded").starts_with(start)).unwrap();
        assert!(encoder.matches(&format!("{} ", row.text("password")), row.text("encoded")));
    }
}

#[test]
fn a_long_aspnet_key_is_refused_wherever_a_cut_shows() {
    let rows = vectors("more-logins");
    let row = rows.iter().find(|row| row.text("kind") == "aspnet-v3-key-64").unwrap();
    let (encoder, stored) = (cheap().build().unwrap(), row.text("stored"));
    let matching =
        (0..stored.len()).filter(|&length| encoder.matches("heron 19", &stored[..length]));
    // Keys of 16 and of 40 bytes, which end without padding.
    assert_eq!(matching.collect::<Vec<_>>(), [60, 92]);
}

#[test]
fn dovecots_suffixes_encode_the_whole_text() {
    let encoder = cheap().build().unwrap();
    let md5_crypt = const_hex::encode("$1$$I2o9Z7NcvQAKp7wyCTlia0");
    let argon2 = const_hex::encode(argon2(8, 1).encode("password").unwrap());
    for scheme in ["CRYPT.HEX", "md5-crypt.hex", "MD5.HEX"] {
        assert!(encoder.matches("password", &format!("{{{scheme}}}{md5_crypt}")), "{scheme}");
    }
    assert!(encoder.matches("password", &format!("{{ARGON2ID.HEX}}{argon2}")));
    assert_says(encoder.verify("password", "{CRYPT.OCT}044"), "suffix");
}

#[cfg(feature = "keyring")]
#[test]
fn a_seal_drops_a_salt_that_only_another_source_takes() {
    let keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let encoder = salted_md5().source(HashSource::bcrypt("P")).sealing(keyring, Sealing::Read);
    let (encoder, hash) = (encoder.build().unwrap(), bcrypt(4).encode("pwP").unwrap());
    let sealed = encoder.seal(&with_salt(&hash, "k3Jx")).unwrap().unwrap();
    assert_eq!(encoder.unseal(&sealed), Ok(Some(hash)));
}

#[test]
fn a_value_that_is_too_costly_for_each_of_its_sources_says_so() {
    let encoder = cheap().source(HashSource::bcrypt("P")).source(HashSource::bcrypt("Q"));
    let stored = format!("$2a$17${}", ".".repeat(53));
    assert_eq!(kind(encoder.build().unwrap().verify("pw", &stored)), LimitExceeded);
}
