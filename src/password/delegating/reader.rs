//! From a stored value to its record: every check that comes before the work.

use super::advice;
use super::locks::{self, Lock};
use super::record::{Record, Route};
use super::resolver::Resolver;
use super::seals::{Seal, Seals};
use crate::Result;
use crate::password::Limits;
use crate::password::algorithms::Cost;
use crate::password::encoders::check::Check;
use crate::password::formats::salted;
use crate::secret::SecretText;

pub(super) struct Reader {
    pub(super) resolver: Resolver,
    pub(super) seals: Seals,
    pub(super) limits: Limits,
    /// Whether the limits were set for every format. If not, each encoder keeps its own.
    pub(super) limits_are_set: bool,
    /// What the encoder writes itself is never over the limits: new hashes, which go this way…
    pub(super) writing_route: Route,
    /// …and wrapped ones, which cost this.
    pub(super) wrapping_cost: Cost,
}

impl Reader {
    /// A record that is within the limits, and sealed if it must be.
    pub(super) fn read_for_login(&self, stored: &str) -> Result<Record> {
        let record = self.read(stored)?;
        self.seals.admit(record.seal)?;
        record.limits.clone()?;
        Ok(record)
    }

    pub(super) fn read(&self, stored: &str) -> Result<Record> {
        let (text, seal) = self.open(stored)?;
        if locks::find(&text, &self.resolver).is_some() {
            return Err(locks::error());
        }
        let resolved = self.resolver.resolve(&text);
        let resolved = resolved.map_err(|error| advice::explain(error, &text, &self.resolver))?;
        let (route, check) = resolved.ok_or_else(|| advice::unknown(&text, &self.resolver))?;
        let limits = self.check_limits(&route, &check);
        let assumes_settings = self.resolver.assumes_settings(&route);
        Ok(Record { text, seal, route, check, limits, assumes_settings })
    }

    pub(super) fn open(&self, stored: &str) -> Result<(SecretText, Option<Seal>)> {
        self.seals.open(&self.admit(stored)?)
    }

    /// Checks the length, and drops a salt from another column unless a source needs it. If one does,
    /// any lock mark goes in front of both.
    pub(super) fn admit(&self, stored: &str) -> Result<SecretText> {
        self.limits.check_stored(stored)?;
        let (value, Some(salt)) = salted::split(stored) else { return Ok(stored.into()) };
        let Lock { mark, rest } =
            locks::find(value, &self.resolver).unwrap_or(Lock { mark: "", rest: value });
        // A value that was unsealed holds its own salt already.
        if !self.resolver.takes_salt(rest) {
            return Ok(value.into());
        }
        Ok([mark, &SecretText::from(salted::with_salt(rest, &*salt))].concat().into())
    }

    pub(super) fn check_limits(&self, route: &Route, check: &Check) -> Result<()> {
        let scheme = self.resolver.delegate(route).and_then(|delegate| delegate.scheme.as_ref());
        let (limits, allowance) = match scheme {
            Some(scheme) if !self.limits_are_set => {
                (&scheme.policy.limits, scheme.settings().cost())
            }
            Some(scheme) if *route == self.writing_route => {
                (&self.limits, scheme.settings().cost())
            }
            None if *route == Route::Wrapped => (&self.limits, self.wrapping_cost.clone()),
            _ => (&self.limits, Cost::default()),
        };
        let mut recipes = check.hash().into_iter().flat_map(|hash| hash.recipes());
        recipes.try_for_each(|recipe| limits.check_cost(recipe, &allowance))
    }
}
