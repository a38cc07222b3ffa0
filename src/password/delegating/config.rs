//! What a delegating encoder was built with. Its parts borrow this, and keep nothing of their own.

use std::num::NonZero;

use super::resolver::{PHC, Resolver, Route};
use super::sealing::Sealer;
use crate::container::MemoryLimit;
use crate::memory::Workspace;
use crate::password::Argon2PasswordEncoder;
use crate::password::encoders::ids::{self, Delegate, Delimiters};
use crate::password::limits::Policy;
use crate::secret::{Secret, SecretText};

/// The most memory that one call takes in order to run hashes side by side.
const BATCH_ROOM: u64 = 256 << 20;

#[derive(Clone, Debug)]
pub(super) struct Config {
    pub(super) resolver: Resolver,
    /// The id that new hashes get, or the fallback.
    pub(super) writing_route: Route,
    /// The encoder of `writing_route`. The builder looks it up last.
    pub(super) writer: Delegate,
    pub(super) policy: Policy,
    /// The memory that the pool which checks these hashes plans with, if that is known.
    pub(super) memory_budget: u64,
    /// The most that one hash may take in that pool. One that is over the budget runs outside it.
    pub(super) memory_ceiling: u64,
    /// Whether new hashes are of the password in NFC. A hash does not say so, so a login tries both spellings.
    pub(super) normalizes: bool,
    pub(super) upgrades: bool,
    pub(super) drops_pepper: bool,
    /// Whether the preset is one for a table that another service reads too.
    pub(super) is_beside_another_service: bool,
    pub(super) wrapper: Argon2PasswordEncoder,
    pub(super) sealer: Sealer,
    pub(super) expected: Vec<SecretText>,
}

impl Config {
    pub(super) fn recommended() -> Self {
        let resolver = Resolver {
            delimiters: Delimiters::default(),
            encoders: ids::strong_encoders().into(),
            sources: Vec::new(),
            foreign: Vec::new(),
            fallback: None,
            fallbacks_format: None,
            is_phc: false,
        };
        Self {
            resolver,
            writing_route: Route::Id("argon2".to_owned()),
            writer: Delegate::new(Argon2PasswordEncoder::owasp()),
            policy: Policy::default(),
            memory_budget: u64::MAX,
            memory_ceiling: u64::MAX,
            normalizes: false,
            upgrades: true,
            drops_pepper: false,
            is_beside_another_service: false,
            wrapper: Argon2PasswordEncoder::owasp(),
            sealer: Sealer::WITHOUT_KEYRING,
            expected: Vec::new(),
        }
    }

    pub(super) fn phc() -> Self {
        let mut config = Self::recommended();
        config.resolver.foreign = PHC.into();
        config.resolver.is_phc = true;
        config.is_beside_another_service = true;
        config
    }

    pub(super) fn delimiters(&self) -> &Delimiters {
        &self.resolver.delimiters
    }

    /// What a new hash of `typed` is made of, if that is not `typed` itself.
    #[cfg_attr(not(feature = "nfc"), allow(unused_variables))]
    pub(super) fn respelled(&self, typed: &[u8]) -> Option<Secret> {
        #[cfg(feature = "nfc")]
        if self.normalizes {
            let composed =
                crate::secret::wiping_stack(|| crate::password::preparations::nfc(typed));
            return Some(composed).filter(|composed| **composed != *typed);
        }
        None
    }

    /// What a login tries: `typed`, and its other spelling if there is one within the limits.
    pub(super) fn spellings(&self, typed: &[u8]) -> Vec<Secret> {
        let other = self.respelled(typed);
        let other = other.filter(|other| self.policy.admit_attempt(other).is_ok());
        [typed.into()].into_iter().chain(other).collect()
    }

    /// Whether a login may store a wrapped hash, which no other service reads.
    pub(super) fn wraps_at_login(&self) -> bool {
        !self.is_beside_another_service && self.writing_route != Route::Fallback
    }

    /// The memory that wrapping takes, and so the least that a wrapped hash does.
    pub(super) fn wrapping_memory(&self) -> u64 {
        self.wrapper.0.settings().cost().memory
    }

    /// The memory for a batch that runs outside a pool. Every core may be running one.
    pub(super) fn batch_workspace(&self) -> Workspace {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get) as u64;
        Workspace::with_batch_bytes(
            BATCH_ROOM.min(self.memory_budget).min(MemoryLimit::current().together / cores),
        )
    }
}
