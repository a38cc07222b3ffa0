//! One part of a table, chosen by id, so that several machines can share the work.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

#[derive(Clone, Copy)]
pub struct Shard {
    number: u64,
    count: u64,
}

impl Shard {
    /// The rule is fixed, as the parts of one job may be run by different versions.
    pub fn holds(self, id: &str) -> bool {
        let hash = Sha256::digest(id)[..8].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        // Shard N is shard 0, so runners may count from 0 or from 1.
        hash % self.count == self.number % self.count
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, count) = text.split_once('/').unwrap_or_default();
        match (number.parse(), count.parse()) {
            (Ok(number), Ok(count)) if count > 0 && number <= count => Ok(Self { number, count }),
            _ => Err("give K/N, such as 2/8, where K runs from 1 to N, or from 0 to N-1"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
