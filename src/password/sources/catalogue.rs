//! The sources that are declared by a name from the table of systems.

use std::fmt::Display;

use super::{HashSource, recipe};
use crate::password::recipe::{Evidence, Recipe, Rule, transform};
use crate::password::systems::{Recipes, SYSTEMS, Support};
use crate::secret::Secret;
use crate::{Error, Result};

/// A [system of the catalogue](HashSource::system).
#[derive(Clone, Debug)]
#[must_use]
pub struct SystemBuilder {
    name: String,
    settings: Vec<(String, String)>,
    secret: Secret,
}

impl HashSource {
    /// A system of the catalogue, by the name that the manual's page on other systems lists.
    ///
    /// ```
    /// use saltspring::password::{DelegatingPasswordEncoder, HashSource};
    ///
    /// let gitea = HashSource::system("gitea").setting("rounds", 10_000).build()?;
    /// let encoder = DelegatingPasswordEncoder::builder().source(gitea).build()?;
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn system(name: &str) -> SystemBuilder {
        SystemBuilder { name: name.to_owned(), settings: Vec::new(), secret: Secret::default() }
    }

    /// The names of the table's systems that are declared by their name alone, or with a secret.
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        let named = SYSTEMS
            .iter()
            .filter(|system| matches!(system.support, Support::Code(_) | Support::Recipes(_)));
        named.map(|system| system.name)
    }

    /// The name of each system of the catalogue, and the keys of its settings.
    pub(crate) fn systems() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
        catalogue().map(|(name, recipes)| (name, recipes.keys()))
    }
}

impl SystemBuilder {
    /// Changes one of the system's defaults, such as `rounds` or `digest`.
    pub fn setting(mut self, key: &str, value: impl Display) -> Self {
        self.settings.insert(0, (key.to_owned(), value.to_string()));
        self
    }

    /// The site's secret, for a system that has one.
    pub fn secret(self, secret: impl AsRef<[u8]>) -> Self {
        Self { secret: secret.as_ref().into(), ..self }
    }

    /// Makes the source.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) for a name or a setting that is unknown, a
    /// value that is not valid, or a secret that is missing or not used.
    pub fn build(self) -> Result<HashSource> {
        let (name, entry) = catalogue().find(|(name, _)| *name == self.name).ok_or_else(|| {
            let names: Vec<_> = catalogue().map(|(name, _)| name).collect();
            Error::config(format!("the system is none of the catalogue's: {}", names.join(", ")))
        })?;
        for setting @ (key, value) in &self.settings {
            if !entry.keys().contains(&&**key) {
                return Err(Error::config(format!(
                    "{name} has no setting `{key}`; it has {:?}",
                    entry.keys()
                )));
            }
            // A value must not be able to change what the rule around it means.
            let is_plain =
                !value.is_empty() && !value.contains(['\'', '<', '{', '}', '(', ')', ',', '+']);
            if !is_plain || entry.rules(std::slice::from_ref(setting), true).is_err() {
                return Err(Error::config(format!("{name}'s `{key}` is not valid")));
            }
        }
        let rules = entry.rules(&self.settings, !self.secret.is_empty())?;
        match (rules.iter().any(Rule::takes_secret), self.secret.is_empty()) {
            (true, true) => Err(Error::config(format!("{name} needs the site's `secret`"))),
            (false, false) => Err(Error::config(format!("{name} takes no `secret`"))),
            _ => {
                let (secret, also) = (self.secret, transform(entry.also));
                Ok(recipe::source(Recipe {
                    name,
                    rules,
                    secret,
                    also,
                    evidence: Evidence::Catalogue,
                }))
            }
        }
    }
}

/// The systems that recipes read.
pub(crate) fn catalogue() -> impl Iterator<Item = (&'static str, &'static Recipes)> {
    SYSTEMS.iter().filter_map(|system| match &system.support {
        Support::Recipes(recipes) => Some((system.name, recipes)),
        _ => None,
    })
}

impl Recipes {
    fn keys(&self) -> Vec<&'static str> {
        self.settings.iter().map(|(key, _)| *key).collect()
    }

    /// The rules with the `chosen` settings filled in, and the defaults for the others.
    pub(crate) fn rules(&self, chosen: &[(String, String)], has_secret: bool) -> Result<Vec<Rule>> {
        let mut texts: Vec<_> = self
            .rules
            .iter()
            .map(|&(layout, expression)| [layout, expression].map(str::to_owned))
            .collect();
        if !has_secret && !self.needs_secret {
            texts
                .iter_mut()
                .for_each(|[_, expression]| *expression = expression.replace("secret", "''"));
        }
        for (key, defaults) in self.settings {
            let own =
                chosen.iter().find(|(other, _)| other == key).map(|(_, value)| [value.as_str()]);
            let values = own.as_ref().map_or(*defaults, |own| own);
            let place = format!("<{key}>");
            let fill =
                |rule: &[String; 2], value| rule.each_ref().map(|text| text.replace(&place, value));
            texts = texts
                .iter()
                .flat_map(|rule| values.iter().map(|value| fill(rule, value)))
                .collect();
            texts.dedup();
        }
        texts.iter().map(|[layout, expression]| Rule::parse(layout, expression, None)).collect()
    }
}
