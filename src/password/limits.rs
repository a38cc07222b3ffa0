//! The bounds on passwords and stored values, which are checked before any work.

use super::algorithms::Cost;
use super::hash::Hash;
use crate::{Error, ErrorKind, Result};

pub(crate) const MAX_ROUNDS: u32 = 20_000_000;

pub(crate) const DEFAULT_COST: Cost =
    Cost { bcrypt: 16, memory: 2 << 30, memory_work: 8 << 30, rounds: MAX_ROUNDS as u64 };

/// The most work that a password or a stored value may ask for, checked before any is done.
///
/// A stored value states its own cost, so without limits one bad row could take a server's memory
/// or hold a thread for days. An encoder always accepts the cost that it writes itself.
///
/// ```
/// use saltspring::password::{DelegatingPasswordEncoder, Limits};
///
/// let limits = Limits::default().max_memory_bytes(256 << 20);
/// let encoder = DelegatingPasswordEncoder::builder().limits(limits).build()?;
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Limits {
    pub(crate) password_bytes: usize,
    stored_bytes: usize,
    /// One limit for each of [`Cost::quantities`], in that order.
    costs: [Ceiling; 4],
}

/// The limit on one quantity of a cost. `==` leaves out how it came about.
#[derive(Clone, Copy, Debug, Eq)]
struct Ceiling {
    most: u64,
    is_stated: bool,
}

impl PartialEq for Ceiling {
    fn eq(&self, other: &Self) -> bool {
        self.most == other.most
    }
}

/// What each quantity is, and the setting that limits it.
const NAMES: [(&str, &str); 4] = [
    ("a bcrypt cost", "bcrypt_cost"),
    ("a memory cost in bytes", "memory_bytes"),
    ("a product of memory and passes", "memory_work_bytes"),
    ("a round count", "rounds"),
];

impl Default for Limits {
    fn default() -> Self {
        let costs = DEFAULT_COST.quantities().map(|most| Ceiling { most, is_stated: false });
        Self { password_bytes: 4096, stored_bytes: 4096, costs }
    }
}

impl Limits {
    /// The longest password. Default: 4,096.
    pub fn max_password_bytes(mut self, bytes: usize) -> Self {
        self.password_bytes = bytes;
        self
    }

    /// The longest stored value. Default: 4,096.
    pub fn max_stored_bytes(mut self, bytes: usize) -> Self {
        self.stored_bytes = bytes;
        self
    }

    /// The highest bcrypt cost. Default: 16.
    pub fn max_bcrypt_cost(self, cost: u32) -> Self {
        self.stating(0, cost.into())
    }

    /// The most memory for Argon2, scrypt and yescrypt. Default: 2 GiB.
    pub fn max_memory_bytes(self, bytes: u64) -> Self {
        self.stating(1, bytes)
    }

    /// The most memory times passes (Argon2) or times p (scrypt, yescrypt). Default: 8 GiB.
    pub fn max_memory_work_bytes(self, bytes: u64) -> Self {
        self.stating(2, bytes)
    }

    /// The most rounds of PBKDF2 (over all output blocks), SHA-crypt, phpass or a plain digest.
    /// Default: 20 million.
    pub fn max_rounds(self, rounds: u64) -> Self {
        self.stating(3, rounds)
    }

    fn stating(mut self, quantity: usize, most: u64) -> Self {
        self.costs[quantity] = Ceiling { most, is_stated: true };
        self
    }

    /// These limits for one encoder: each cost that was not stated is limited as the encoder does it
    /// alone, by its `limits` or by what it `writes`.
    pub(crate) fn for_encoder(&self, limits: &Self, writes: &Cost) -> Self {
        let mut joined = self.clone();
        for (index, ceiling) in joined.costs.iter_mut().enumerate() {
            if !ceiling.is_stated {
                ceiling.most = limits.costs[index].most.max(writes.quantities()[index]);
            }
        }
        joined
    }

    pub(crate) fn check_password(&self, password: &[u8]) -> Result<()> {
        let (length, limit) = (password.len(), self.password_bytes);
        if length <= limit {
            return Ok(());
        }
        let message = format!("the password has {length} bytes, over the limit of {limit}");
        Err(Error::new(ErrorKind::InvalidPassword, message))
    }

    pub(crate) fn check_stored(&self, stored: &str) -> Result<()> {
        check("a length in bytes", stored.len() as u64, self.stored_bytes as u64, "stored_bytes")
    }

    /// As [`check_cost`](Self::check_cost), for each step of `hash`.
    pub(crate) fn check_hash(&self, hash: &Hash, own: &Cost) -> Result<()> {
        hash.costs().try_for_each(|cost| self.check_cost(&cost, own))
    }

    /// Refuses a cost that is over both these limits and `own`, the encoder's settings.
    pub(crate) fn check_cost(&self, cost: &Cost, own: &Cost) -> Result<()> {
        let (asked, own) = (cost.quantities(), own.quantities());
        for (index, (what, setting)) in NAMES.into_iter().enumerate() {
            check(what, asked[index], self.costs[index].most.max(own[index]), setting)?;
        }
        Ok(())
    }
}

fn check(what: &str, asked: u64, limit: u64, setting: &str) -> Result<()> {
    if asked <= limit {
        return Ok(());
    }
    let message = format!(
        "the hash has {what} of {asked}, over the limit of {limit}: if you trust it, raise \
         `Limits::max_{setting}`"
    );
    Err(Error::new(ErrorKind::LimitExceeded, message))
}

/// Which passwords and stored values are let through to the work.
#[derive(Clone, Debug, Default)]
pub(crate) struct Policy {
    pub(crate) limits: Limits,
    pub(crate) allow_empty: bool,
}

impl Policy {
    pub(crate) fn admit_new(&self, password: &[u8]) -> Result<()> {
        if password.is_empty() && !self.allow_empty {
            let message = "the password is empty: ask for another, or set `allow_empty_password`";
            return Err(Error::new(ErrorKind::InvalidPassword, message));
        }
        self.limits.check_password(password)
    }

    pub(crate) fn admit_attempt(&self, password: &[u8]) -> Result<()> {
        if password.is_empty() && !self.allow_empty {
            return Err(Error::mismatch());
        }
        self.limits.check_password(password)
    }
}
