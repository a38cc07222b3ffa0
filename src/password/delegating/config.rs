//! A delegating encoder's settings. They own all that its parts work with, and the parts borrow.

use std::num::NonZero;

use super::record::Route;
use super::resolver::{PHC, Resolver};
use super::seals::SealPolicy;
use super::spelling::Spelling;
use crate::container::Room;
use crate::memory::Workspace;
use crate::password::Argon2PasswordEncoder;
use crate::password::encoders::ids::{self, Delegate, Delimiters};
use crate::password::limits::Policy;
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

/// The most memory that one call takes in order to run hashes side by side.
const BATCH_ROOM: u64 = 256 << 20;

#[derive(Clone, Debug)]
pub(super) struct Config {
    pub(super) resolver: Resolver,
    /// An id, or the fallback.
    pub(super) writing_route: Route,
    pub(super) policy: Policy,
    /// The most that one hash may take in the pool that checks what is written, if that is known.
    pub(super) memory_budget: u64,
    pub(super) spelling: Spelling,
    pub(super) upgrades: bool,
    pub(super) drops_pepper: bool,
    /// Whether the preset is one for a table that another service reads too.
    pub(super) is_beside_another_service: bool,
    pub(super) wrapper: Argon2PasswordEncoder,
    pub(super) sealing: SealPolicy,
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
            policy: Policy::default(),
            memory_budget: u64::MAX,
            spelling: Spelling::AsTyped,
            upgrades: true,
            drops_pepper: false,
            is_beside_another_service: false,
            wrapper: Argon2PasswordEncoder::owasp(),
            sealing: SealPolicy::default(),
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

    /// The encoder of new hashes. Only settings that were never built can lack it.
    pub(super) fn writer(&self) -> Result<&Delegate> {
        self.resolver.delegate(&self.writing_route).ok_or_else(|| {
            let ids = self.resolver.ids();
            Error::config(match &self.writing_route {
                Route::Id(id) => format!("no encoder has the id {id:?}; the ids are {ids:?}"),
                _ => "`encode_with_fallback` needs a `fallback` encoder".to_owned(),
            })
        })
    }

    pub(super) fn delimiters(&self) -> &Delimiters {
        &self.resolver.delimiters
    }

    /// What a login tries: `typed`, and its other spelling if there is one within the limits.
    pub(super) fn spellings(&self, typed: &[u8]) -> Vec<Secret> {
        let other = self.spelling.other(typed);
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

    /// For a batch that runs outside a pool. Every core may be running one.
    pub(super) fn batch_workspace(&self) -> Workspace {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get) as u64;
        Workspace::with_room(BATCH_ROOM.min(self.memory_budget).min(Room::find().together / cores))
    }

    /// The memory that a new hash takes.
    pub(super) fn writing_memory(&self) -> u64 {
        self.writer().map_or(0, |writer| writer.encoder().memory_cost(None))
    }
}
