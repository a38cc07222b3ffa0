//! What a fixed-width column or a C buffer puts around a hash.

use saltspring::ErrorKind::*;
use saltspring::password::legacy::*;
use saltspring::password::*;

use crate::common::kind;
use crate::fixtures::*;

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
