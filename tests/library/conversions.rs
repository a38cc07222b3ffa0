//! The standard traits of public types.

#[cfg(feature = "serde")]
#[test]
fn pool_stats_serialise() {
    let stats = serde_json::to_string(&saltspring::pool::PoolStats::default()).unwrap();
    assert_eq!(stats, r#"{"queued":0,"running":0,"held":0,"refused":0,"memory_bytes":0}"#);
}
