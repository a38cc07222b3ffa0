//! The builder of a recipe in the user's own words.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::{HashSource, SaltEncoding};
use crate::password::formats::source::Source;
use crate::password::recipe::{Evidence, Recipe, Rule, transform};
use crate::secret::{Secret, SecretText};
use crate::{Error, Result};

/// A [recipe](HashSource::recipe).
///
#[doc = include_str!("../recipe/language.md")]
#[derive(Clone, Debug)]
#[must_use]
pub struct RecipeBuilder {
    name: String,
    layout: SecretText,
    hash: Option<SecretText>,
    password: Option<SecretText>,
    salt_encoding: SaltEncoding,
    secret: Secret,
    proved: Option<String>,
}

impl HashSource {
    /// A scheme in your own words: how its text is laid out, and how its hash is computed.
    /// [`RecipeBuilder`] has the language, and `saltspring detect` finds one from a known login.
    ///
    /// `name` is up to 40 lower-case letters, digits and dashes. It is the label of the recipe's logins.
    ///
    /// ```
    /// use saltspring::password::{DelegatingPasswordEncoder, HashSource};
    /// use saltspring::prelude::*;
    ///
    /// let forum = HashSource::recipe("old-forum", "{hash:hex}:{salt}").hash("md5(salt + password)").build()?;
    /// let encoder = DelegatingPasswordEncoder::builder().source(forum).build()?;
    /// assert!(encoder.matches("password", "94138875b88671bb84e1d60630fbb591:k3Jx"));
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn recipe(name: &str, layout: &str) -> RecipeBuilder {
        RecipeBuilder {
            name: name.to_owned(),
            layout: layout.into(),
            hash: None,
            password: None,
            salt_encoding: SaltEncoding::Text,
            secret: Secret::default(),
            proved: None,
        }
    }
}

impl RecipeBuilder {
    /// How the layout's field `hash` is computed, such as `md5(hex(md5(password)) + salt)`.
    pub fn hash(self, expression: &str) -> Self {
        Self { hash: Some(expression.into()), ..self }
    }

    /// What the layout's `{known}` hash gets as its password, such as `hex(sha256(password))`.
    /// Default: the password.
    pub fn password(self, expression: &str) -> Self {
        Self { password: Some(expression.into()), ..self }
    }

    /// Decodes `salt` wherever it is used. Default: as it stands.
    pub fn salt_encoding(self, salt_encoding: SaltEncoding) -> Self {
        Self { salt_encoding, ..self }
    }

    /// What `secret` stands for. It is never copied into a row.
    pub fn secret(self, secret: impl AsRef<[u8]>) -> Self {
        Self { secret: secret.as_ref().into(), ..self }
    }

    /// The fingerprint that `detect` gave when a real login matched. If it fits this recipe, the place
    /// of the digest is [no guess](crate::password::HashInfo::assumes_settings).
    pub fn proved(self, fingerprint: &str) -> Self {
        Self { proved: Some(fingerprint.to_owned()), ..self }
    }

    /// Makes the source.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig), with the place of the mistake.
    pub fn build(self) -> Result<HashSource> {
        let is_allowed =
            |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
        if !(1..=40).contains(&self.name.len()) || !self.name.bytes().all(is_allowed) {
            return Err(Error::config(
                "the recipe's `name` must be 1 to 40 lower-case letters, digits and dashes",
            ));
        }
        let rule = self.rule()?;
        match (rule.takes_secret(), self.secret.is_empty()) {
            (true, true) => {
                return Err(Error::config("the recipe uses `secret`, and none is given"));
            }
            (false, false) => {
                return Err(Error::config("a `secret` is given, and the recipe does not use it"));
            }
            _ => {}
        }
        let is_proved = self.proved.as_ref() == Some(&rule.fingerprint);
        let evidence = if is_proved { Evidence::Login } else { Evidence::None };
        let recipe = Recipe {
            name: intern(&self.name),
            rules: vec![rule],
            secret: self.secret,
            also: None,
            evidence,
        };
        Ok(source(recipe))
    }

    /// What [`proved`](Self::proved) must be.
    #[cfg(feature = "serde")]
    pub(crate) fn fingerprint(&self) -> Result<String> {
        Ok(self.rule()?.fingerprint)
    }

    fn rule(&self) -> Result<Rule> {
        let decoder = match self.salt_encoding {
            SaltEncoding::Text => None,
            SaltEncoding::Hex => transform("unhex"),
            SaltEncoding::Base64 => transform("unb64"),
        };
        let expression = match (Rule::has_known(&self.layout)?, &self.hash, &self.password) {
            (true, None, password) => password.as_deref().unwrap_or("password"),
            (false, Some(hash), None) => hash,
            (true, Some(_), _) => {
                return Err(Error::config(
                    "a layout with `{known}` takes `password`, and no `hash`",
                ));
            }
            (false, ..) => {
                return Err(Error::config(
                    "a layout with a field `hash` needs `hash`, and takes no `password`",
                ));
            }
        };
        Rule::parse(&self.layout, expression, decoder)
    }
}

pub(super) fn source(recipe: Recipe) -> HashSource {
    let (name, format) = (recipe.name, Arc::new(recipe));
    HashSource(Source { name, secret: Secret::default(), format })
}

/// A source's name is static, as every hash and route holds it. Each is kept once,
/// however often the settings are loaded.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(kept);
    kept
}
