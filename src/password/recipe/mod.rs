//! Recipes: how a system laid out its text and computed its hash, as data.
//!
//! `layout` and `syntax` parse a recipe once. For each row, `values` reads the text, and `bind` puts the
//! values into the expression and finds the algorithm that runs it.

mod bind;
mod layout;
mod rule;
mod syntax;
mod transforms;
mod values;

use std::sync::Arc;

use super::formats::source::{SourceFormat, require_salt};
use super::formats::wrapped::{self, ByRecipe};
use super::formula::{Applied, Formula, Transform};
use super::hash::Hash;
use crate::secret::Secret;
use crate::{Error, ErrorKind, Result};
use bind::Row;
pub(crate) use rule::Rule;
pub(crate) use transforms::named as transform;

pub(crate) struct Recipe {
    pub(crate) name: &'static str,
    /// Each rule that fits a text is tried. Only the catalogue's recipes have several.
    pub(crate) rules: Vec<Rule>,
    pub(crate) secret: Secret,
    /// A second form of the password, which some of the system's ways in hash instead.
    pub(crate) also: Option<&'static Transform>,
    pub(crate) evidence: Evidence,
}

/// What shows that a recipe's layouts are those of the table.
#[derive(Clone, Copy)]
pub(crate) enum Evidence {
    None,
    /// The layouts are a system's own, but the table may be another system's.
    Catalogue,
    /// A real login has matched.
    Login,
}

/// What the language's function `name` makes of `bytes`.
#[cfg(feature = "serde")]
pub(crate) fn transformed(name: &str, bytes: &[u8]) -> Option<Secret> {
    transform(name)?.run(bytes)
}

impl Recipe {
    fn parse_by(&self, rule: &Rule, text: &str, salt: Option<&[u8]>) -> Result<Hash> {
        if text.starts_with(['!', '*']) && rule.fits(&text[1..]) {
            let problem = "its first character may be a lock mark or a part of its first field: give that \
                           field a length in the layout";
            return Err(Error::malformed_hash(self.name, problem));
        }
        let values = rule.read(self.name, text)?;
        let column = if rule.takes_salt() { require_salt(self.name, salt)? } else { &[] };
        let row = Row { format: self.name, values: &values, column, secret: &self.secret };
        Ok(self.applied(rule, rule.bind(&row)?))
    }

    fn applied(&self, rule: &Rule, (hash, before): (Hash, Formula)) -> Hash {
        let (fingerprint, has_secret) = (rule.fingerprint.clone(), rule.takes_secret());
        let applied = Applied { name: self.name, fingerprint, has_secret, also: self.also, before };
        Hash { recipe: Some(Arc::new(applied)), ..hash }
    }
}

impl SourceFormat for Recipe {
    fn claims(&self, text: &str) -> bool {
        self.rules.iter().any(|rule| rule.fits(text))
    }

    fn takes_salt(&self, text: &str) -> bool {
        self.rules.iter().any(|rule| rule.takes_salt() && rule.fits(text))
    }

    fn literal_ends(&self) -> Vec<(&str, &str)> {
        self.rules.iter().map(|rule| (rule.label(), rule.end())).collect()
    }

    fn damage(&self, text: &str) -> Option<Error> {
        let mut rules = self.rules.iter().filter(|rule| rule.resembles(text));
        rules.find_map(|rule| rule.read(self.name, text).err())
    }

    fn parse(&self, text: &str, salt: Option<&[u8]>) -> Vec<Result<Hash>> {
        let rules = self.rules.iter().filter(|rule| rule.fits(text));
        rules.map(|rule| self.parse_by(rule, text, salt)).collect()
    }

    fn guesses_digest(&self, text: &str) -> bool {
        self.rules.iter().any(|rule| match self.evidence {
            Evidence::None => rule.could_misplace_digest(text),
            Evidence::Catalogue => rule.label().is_empty() && rule.has_second_digest(text),
            Evidence::Login => false,
        })
    }

    fn spare_fields(&self, text: &str) -> Vec<Secret> {
        self.rules.iter().flat_map(|rule| rule.spare_fields(text)).collect()
    }

    fn parse_wrapped(&self, header: ByRecipe) -> Result<Hash> {
        let rule = self.rules.iter().find(|rule| rule.fingerprint == header.fingerprint);
        let rule = rule.ok_or_else(|| {
            let message = format!(
                "the recipe {:?} was edited after it wrapped this hash: put the old one back under that name",
                self.name
            );
            Error::new(ErrorKind::KeyUnavailable, message)
        })?;
        let (values, column) = rule.parse_values(wrapped::ID, header.values)?;
        let row =
            Row { format: wrapped::ID, values: &values, column: &column, secret: &self.secret };
        Ok(self.applied(rule, rule.bind_wrapped(&row, header.known)?))
    }
}
