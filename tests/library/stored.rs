//! What may stand around a stored hash. A lock is never a password, and what stands behind it is still a secret.
//! A fixed-width column or a C buffer pads a hash.

use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;

use crate::common::{kind, vectors};
use crate::fixtures::*;

/// Reads plain text, and no weak id or foreign format.
fn plain() -> DelegatingPasswordEncoder {
    let builder = DelegatingPasswordEncoder::insecure_for_tests().to_builder();
    builder.fallback(NoOpPasswordEncoder::insecure()).build().unwrap()
}

#[test]
fn a_lock_does_not_log_in_when_typed() {
    let encoder = plain();
    let mut locks = [
        "*LOCKED*",
        "*LOCKED*secret",
        "*LK*abJnggxhB/yWI",
        "*AL*",
        " !*\0",
        "!Zp3qT0vLx8RkWn5cYb2HsJd7GfMa9UeN4oKiB1tX",
        "!5f4dcc3b5aa765d61d8327deb882cf99",
        "!5baa61e4c9b93f3f0682250b6cf8331b7ee68fd8",
        "!{MD5}5f4dcc3b5aa765d61d8327deb882cf99",
        "!{noop}secret",
        "!$9$unknown",
        "!*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19",
    ]
    .map(str::to_owned)
    .to_vec();
    locks.extend(vectors("foreign-hashes").iter().map(|row| format!("!{}", row.text("encoded"))));
    for lock in locks {
        assert_eq!(kind(encoder.authenticate(&lock, Some(&lock))), Locked, "{lock}");
    }
}

#[test]
fn a_plain_password_may_start_with_a_mark() {
    let encoder = plain();
    let long = "!x".repeat(20);
    for password in ["!secret", "!abc123", "!!important!!", "*star*", "!QAZ2wsx#EDC4rfv", &long] {
        assert!(encoder.matches(password, password), "{password}");
    }
}

#[test]
fn wrapping_hardens_a_locked_hash_and_keeps_the_lock() {
    let encoder = cheap().build().unwrap();
    for mark in ["!", "!!", "*LOCKED*"] {
        let old = format!("{mark}{{noop}}secret");
        let new = encoder.wrap(&old).unwrap().unwrap();
        assert!(!new.contains("secret") && encoder.inspect(&new[mark.len()..]).unwrap().wrapped);
        assert_eq!(kind(encoder.verify("secret", &new)), Locked);
        assert!(encoder.matches("secret", new.strip_prefix(mark).unwrap()));
        assert_eq!(encoder.wrap(&new), Ok(None));
    }
    for bare in ["", "!", "!nonsense", "!Zp3qT0vLx8RkWn5cYb2HsJd7GfMa9UeN4oKiB1tX"] {
        assert_eq!(kind(encoder.wrap(bare)), Locked);
    }
}

#[cfg(feature = "keyring")]
#[test]
fn sealing_and_unsealing_keep_the_lock() {
    let keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let encoder = plain().to_builder().allow_weak_ids().sealing(keyring, Sealing::Write);
    let encoder = encoder.build().unwrap();
    let sealed = encoder.seal("!{noop}secret").unwrap().unwrap();
    assert_eq!(kind(encoder.verify("secret", &sealed)), Locked);
    assert!(sealed.starts_with("!{sealed}") && encoder.matches("secret", &sealed[1..]));
    assert_eq!(encoder.unseal(&sealed).unwrap().unwrap(), "!{noop}secret");

    // A salt that no source needs is dropped, as it is without a lock.
    #[cfg(feature = "foreign")]
    {
        let sealed = encoder.seal(&format!("!{}", with_salt("{noop}secret", "salt")));
        assert_eq!(encoder.unseal(&sealed.unwrap().unwrap()).unwrap().unwrap(), "!{noop}secret");
    }

    // Unsealed, this would be the ordinary password `!secret`.
    let locked = format!("!{}", encoder.seal("secret").unwrap().unwrap());
    assert_eq!(kind(encoder.unseal(&locked)), Other);
}

#[cfg(feature = "keyring")]
#[test]
fn resealing_vouches_for_nothing_new() {
    let mut keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let old =
        cheap().sealing(keyring.clone(), Sealing::Require).build().unwrap().encode("pw").unwrap();
    let old_id = keyring.keyset().primary_id();
    crate::common::rotate(&mut keyring);
    let encoder = cheap().sealing(keyring.clone(), Sealing::Require).build().unwrap();
    let new = encoder.reseal(&old).unwrap().unwrap();
    assert_eq!(encoder.reseal(&new), Ok(None));
    assert!(encoder.reseal(&format!("!{old}")).unwrap().unwrap().starts_with("!{sealed}"));
    let refusals = ["{noop}planted", "!{noop}planted", "nonsense", "!", "", "!disabled"];
    let refusals = refusals.map(|stored| kind(encoder.reseal(stored)));
    assert_eq!(refusals, [NotSealed, NotSealed, NotSealed, Locked, Locked, Locked]);

    crate::common::disable(&mut keyring, old_id);
    assert!(cheap().sealing(keyring, Sealing::Require).build().unwrap().matches("pw", &new));
}

#[test]
fn a_plain_password_as_long_as_djangos_lock_still_works() {
    let password = format!("!{}", "not a lock".repeat(4));
    assert!(plain().matches(&password, &password));
}

#[test]
fn trailing_nuls_are_padding_for_every_hash() {
    for encoder in hashing_encoders() {
        let padded = encoder.encode("pw").unwrap() + " \0\0\0";
        assert_eq!(encoder.verify("pw", &padded), Ok(()), "{padded}");
    }
    let encoder = cheap().build().unwrap();
    assert!(encoder.matches("pw", &(encoder.wrap("{noop}pw").unwrap().unwrap() + "\0")));
    assert_eq!(kind(encoder.verify("pw", "\0\0")), Locked);
    assert!(encoder.matches("pw\0", "{noop}pw\0"), "plain text keeps its own");
}

#[cfg(feature = "foreign")]
#[test]
fn trailing_nuls_are_padding_for_every_foreign_format() {
    let encoder = cheap().build().unwrap();
    for row in crate::common::vectors("foreign-hashes") {
        let stored = row.text("encoded");
        assert_eq!(encoder.inspect(&format!("{stored}\0\0")), encoder.inspect(stored));
    }
    let rows = crate::common::vectors("hash-faults");
    let row = rows.iter().find(|row| row.text("kind") == "nul-padded").unwrap();
    assert_eq!(encoder.verify(row.text("password"), row.text("stored")), Ok(()));
}

#[test]
fn a_padded_ldap_hash_is_never_plain_text() {
    let ldap = LdapShaPasswordEncoder::insecure();
    let hash = ldap.encode("pw").unwrap();
    for padded in [format!(" {hash}"), format!("\n{hash}\0"), format!("\0{hash} ")] {
        assert!(ldap.matches("pw", &padded) && !ldap.matches(&padded, &padded));
    }
    assert_eq!(kind(ldap.verify(" {NTLM}AAAA", " {NTLM}AAAA")), MalformedHash);
    assert!(ldap.matches(" {all mine} ", " {all mine} "));
}
