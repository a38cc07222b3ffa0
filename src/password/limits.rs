use super::algorithms::Cost;
use super::hash::Recipe;
use crate::{Error, ErrorKind, Result};

pub(super) const DEFAULT_COST: Cost =
    Cost { bcrypt: 16, memory: 2 << 30, memory_work: 8 << 30, rounds: 20_000_000 };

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
    pub(super) password_bytes: usize,
    stored_bytes: usize,
    cost: Cost,
}

impl Default for Limits {
    fn default() -> Self {
        Self { password_bytes: 4096, stored_bytes: 4096, cost: DEFAULT_COST }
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
    pub fn max_bcrypt_cost(mut self, cost: u32) -> Self {
        self.cost.bcrypt = cost.into();
        self
    }

    /// The most memory for Argon2, scrypt and yescrypt. Default: 2 GiB.
    pub fn max_memory_bytes(mut self, bytes: u64) -> Self {
        self.cost.memory = bytes;
        self
    }

    /// The most memory times passes (Argon2) or times p (scrypt, yescrypt). Default: 8 GiB.
    pub fn max_memory_work_bytes(mut self, bytes: u64) -> Self {
        self.cost.memory_work = bytes;
        self
    }

    /// The most rounds of PBKDF2 (over all output blocks), SHA-crypt, phpass or a plain digest.
    /// Default: 20 million.
    pub fn max_rounds(mut self, rounds: u64) -> Self {
        self.cost.rounds = rounds;
        self
    }

    pub(super) fn check_password(&self, password: &[u8]) -> Result<()> {
        let (length, limit) = (password.len(), self.password_bytes);
        if length <= limit {
            return Ok(());
        }
        let message = format!("the password has {length} bytes, over the limit of {limit}");
        Err(Error::new(ErrorKind::InvalidPassword, message))
    }

    pub(super) fn check_stored(&self, stored: &str) -> Result<()> {
        check("a length in bytes", stored.len() as u64, self.stored_bytes as u64, "stored_bytes")
    }

    /// Refuses a recipe that costs more than both these limits and `own`, the encoder's settings.
    pub(super) fn check_cost(&self, recipe: &Recipe, own: &Cost) -> Result<()> {
        let (asked, limit) = (recipe.cost(), &self.cost);
        check("a bcrypt cost", asked.bcrypt, limit.bcrypt.max(own.bcrypt), "bcrypt_cost")?;
        check(
            "a memory cost in bytes",
            asked.memory,
            limit.memory.max(own.memory),
            "memory_bytes",
        )?;
        let most = limit.memory_work.max(own.memory_work);
        check("a product of memory and passes", asked.memory_work, most, "memory_work_bytes")?;
        check("a round count", asked.rounds, limit.rounds.max(own.rounds), "rounds")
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
