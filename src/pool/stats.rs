/// A pool's counters.
///
/// `==` compares the work and leaves out [`held`](Self::held), so a pool whose workers have nothing
/// to do equals the default even while answers wait for their time.
///
/// With the feature `serde` it is `Serialize`, under these names, for a metrics endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct PoolStats {
    /// Calls that wait for a worker or for memory.
    pub queued: usize,
    /// Calls that workers have taken. Batched bcrypt checks can outnumber the workers.
    pub running: usize,
    pub(super) held: Held,
    /// Calls that got [`Busy`](crate::ErrorKind::Busy) since the pool started.
    pub refused: u64,
    /// The part of the memory budget that workers use or keep.
    pub memory_bytes: u64,
}

impl PoolStats {
    /// Answers that wait for the [minimum response time](super::PoolBuilder::min_response_time).
    pub fn held(&self) -> usize {
        self.held.0
    }
}

/// A count that `==` leaves out.
#[derive(Clone, Copy, Default, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub(super) struct Held(pub(super) usize);

impl PartialEq for Held {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for Held {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
