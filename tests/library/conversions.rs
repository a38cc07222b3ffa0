//! The standard traits of public types.

#[cfg(all(feature = "foreign", feature = "keyring"))]
use {crate::common::kind, saltspring::ErrorKind};

#[cfg(all(feature = "foreign", feature = "keyring"))]
#[test]
fn names_print_and_parse() {
    use saltspring::password::Sealing;

    for (mode, name) in
        [(Sealing::Read, "read"), (Sealing::Write, "write"), (Sealing::Require, "require")]
    {
        assert_eq!((&*mode.to_string(), name.parse()), (name, Ok(mode)));
    }
    assert_eq!(kind("none".parse::<Sealing>()), ErrorKind::InvalidConfig);
}

#[cfg(feature = "serde")]
#[test]
fn pool_stats_serialise() {
    let stats = serde_json::to_string(&saltspring::pool::PoolStats::default()).unwrap();
    assert_eq!(stats, r#"{"queued":0,"running":0,"held":0,"refused":0,"memory_bytes":0}"#);
}
