/// A pool's counters. With the feature `serde` it is `Serialize`, for a metrics endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct PoolStats {
    /// Calls that wait for a worker or for memory.
    pub queued: usize,
    /// Calls that workers have taken. Batched checks can outnumber the workers.
    pub running: usize,
    /// Answers that wait for the [minimum response time](crate::pool::PoolBuilder::min_response_time).
    pub held: usize,
    /// Calls that got [`Busy`](crate::ErrorKind::Busy) since the pool started.
    pub refused: u64,
    /// The part of the memory budget that workers use or keep.
    pub memory_bytes: u64,
    /// Logins whose kind of hash was too costly to learn, so that refusing them takes longer than refusing
    /// an unknown user. If such rows are your own, [expect](crate::password::DelegatingBuilder::expect_hash) them.
    pub uneven_logins: u64,
    /// Logins that succeeded since the pool started.
    pub matches: u64,
    /// Logins that failed for their user, their password or their stored value. Those that the pool had
    /// no room for are in [`refused`](Self::refused) instead.
    pub refusals: u64,
    /// The [matches](Self::matches) that gave a new value to store.
    pub upgrades: u64,
}
