//! Whether the values that a service has written already speak against the keyring or the context.

use std::collections::HashSet;

#[derive(Default)]
pub struct Witness {
    /// Whether any value has opened under the context that new ones get.
    has_opened: bool,
    /// Whether a value that names one of the keys has failed to open.
    has_misbound: bool,
    /// How many values may be ciphertexts that did not open, and how many of those began as a keyring's do.
    suspects: u64,
    prefixed: u64,
    /// The keys that those seemed to name.
    ids: HashSet<u32>,
}

impl Witness {
    pub fn add_opened(&mut self) {
        self.has_opened = true;
    }

    pub fn add_misbound(&mut self) {
        self.has_misbound = true;
    }

    /// `key` is the one that the value seems to name.
    pub fn add_suspect(&mut self, key: Option<u32>) {
        self.suspects += 1;
        self.prefixed += u64::from(key.is_some());
        self.ids.extend(key);
    }

    pub fn contradicts(&self) -> bool {
        // One random value in 256 begins as a keyring's does, and n of those repeat an id n² / 2³³ times.
        let repeats = self.prefixed - self.ids.len() as u64;
        let is_beyond_chance =
            16 * self.prefixed > self.suspects || repeats > self.prefixed.saturating_pow(2) >> 29;
        !self.has_opened && (self.has_misbound || is_beyond_chance)
    }
}
