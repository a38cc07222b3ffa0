//! The standard traits of public types.

use std::io;

use saltspring::keygen::TokenDigest;
use saltspring::{Error, ErrorKind};

use crate::common::kind;

#[test]
fn an_error_survives_as_an_io_error() {
    let error = io::Error::from(Error::decryption());
    assert_eq!(error.kind(), io::ErrorKind::InvalidData);
    assert_eq!(error.to_string(), Error::decryption().to_string());
    assert_eq!(error.downcast::<Error>().unwrap(), Error::decryption());
}

#[test]
fn a_token_digest_prints_and_parses() {
    let digest = TokenDigest::of("a");
    assert_eq!(digest.to_string(), digest.to_hex());
    assert_eq!(digest.to_string().parse(), Ok(digest));
    assert_eq!(kind("a".parse::<TokenDigest>()), ErrorKind::MalformedHash);
}

#[cfg(all(feature = "foreign", feature = "keyring"))]
#[test]
fn names_print_and_parse() {
    use saltspring::password::{ForeignFormat, Sealing};

    for format in ForeignFormat::all() {
        assert_eq!(format.to_string().parse(), Ok(format));
    }
    for (mode, name) in
        [(Sealing::Read, "read"), (Sealing::Write, "write"), (Sealing::Require, "require")]
    {
        assert_eq!((&*mode.to_string(), name.parse()), (name, Ok(mode)));
    }
    assert_eq!(kind("none".parse::<ForeignFormat>()), ErrorKind::InvalidConfig);
    assert_eq!(kind("none".parse::<Sealing>()), ErrorKind::InvalidConfig);
}

#[cfg(feature = "serde")]
#[test]
fn pool_stats_serialise() {
    let stats = serde_json::to_string(&saltspring::pool::PoolStats::default()).unwrap();
    assert_eq!(stats, r#"{"queued":0,"running":0,"held":0,"refused":0,"memory_bytes":0}"#);
}
