//! A guess at how the table was made, held as the settings that would read it; and the guesses that
//! have a name, which are the known formats, the declared sources and the catalogue.

use super::SECRET_VARIABLE;
use crate::Result;
use crate::password::{DelegatingPasswordEncoder, HashInfo, HashSource, Route};
use crate::settings::model::{Encoder, Model, Names, Secret, Source};

/// The characters that lock an account, in front of its hash.
pub(super) const LOCK_MARKS: [char; 2] = ['!', '*'];

/// The declared sources that take no secret.
const SOURCES: [&str; 6] =
    ["werkzeug", "jasypt", "magento", "mysql", "password4j-pbkdf2", "password4j-balloon"];

/// These also read the plain forms of their hashes, so they are tried after those.
const APPLICATIONS: [&str; 3] = ["drupal", "wordpress", "phpbb"];

/// Spring's encoders whose text, without its id, no foreign format has.
const FALLBACKS: [&str; 5] = ["noop", "scrypt", "sha256", "pbkdf2", "pbkdf2@SpringSecurity_v5_8"];

#[derive(Clone)]
pub(super) struct Scheme {
    pub(super) model: Model,
    /// What it is, for people. No two recipes share one.
    pub(super) description: String,
}

impl Scheme {
    /// The known formats and declared sources, in the order in which they are tried.
    ///
    /// `info` is what the value says of itself, and `id` is as for [`recipe`](Self::recipe). Plain MD5
    /// is left out if the value `may_seem_unsalted`, as it is then only one of the schemes that fit.
    pub(super) fn known(
        info: Option<&HashInfo>,
        id: Option<&str>,
        has_secret: bool,
        may_seem_unsalted: bool,
    ) -> Vec<Self> {
        let declared = |source: Source| {
            let system = source.system.as_deref().unwrap_or_default();
            let description = format!("the declared source {system}");
            Self::of_source(source, description)
        };
        let mut schemes = Vec::new();
        schemes.extend(secrets(has_secret).filter_map(|secret| Self::of_format(info?, secret)));
        schemes.extend(SOURCES.map(source).map(declared));
        if has_secret {
            let with_secret = [
                Source { pepper: Some(secret()), ..source("bcrypt") },
                Source { secret: Some(secret()), ..source("argon2") },
                Source { private_salt_base64: Some(secret()), ..source("shiro") },
            ];
            schemes.extend(with_secret.map(declared));
        }
        if !may_seem_unsalted {
            schemes.extend(Self::recipe("{hash:hex}", "md5(password)", id));
            schemes.extend(APPLICATIONS.map(source).map(declared));
        }
        for like in FALLBACKS {
            schemes.extend(secrets(has_secret).map(|secret| {
                let fallback = Encoder { like: Some(like.into()), secret, ..Encoder::default() };
                Self {
                    model: Model { fallback: Some(fallback), ..Model::default() },
                    description: format!("what Spring's {{{like}}} holds, without that id"),
                }
            }));
        }
        schemes
    }

    /// The catalogue's systems whose values have the shape of `stored`.
    pub(super) fn from_catalogue(stored: &str, has_secret: bool) -> Vec<Self> {
        let mut schemes = Vec::new();
        for system in HashSource::systems_fitting(stored) {
            schemes.extend(secrets(has_secret).map(|secret| {
                let description = format!("the catalogue's system {system}");
                Self::of_source(Source { secret, ..source(system) }, description)
            }));
        }
        schemes
    }

    /// Gives `None` if that is no valid recipe. If the layout has `{known}`, `expression` is what that
    /// hash is given. `id` is a built-in one that the value begins with.
    pub(super) fn recipe(layout: &str, expression: &str, id: Option<&str>) -> Option<Self> {
        let (builder, mut recipe) = (HashSource::recipe("", layout), source("recipe"));
        let (builder, description) = if layout.contains("{known:") {
            recipe.password = Some(expression.into());
            let description =
                format!("a known format, written as `{layout}`, that is given `{expression}`");
            (builder.password(expression), description)
        } else {
            recipe.hash = Some(expression.into());
            let description = format!(
                "a scheme of the application's own, whose hash is `{expression}`, written as `{layout}`"
            );
            (builder.hash(expression), description)
        };
        let fingerprint = builder.fingerprint().ok()?;
        recipe.name = Some(format!("detected-{}", &fingerprint[..4]).into());
        recipe.layout = Some(layout.into());
        recipe.secret = expression.contains("secret").then(secret);
        // A field that this login did not need may hold a setting that other rows do need.
        recipe.proved = (!layout.contains("{unused")).then(|| fingerprint.into());

        let mut scheme = Self::of_source(recipe, description);
        // An id is read ahead of any source, so it has to go.
        scheme.model.remove_ids.extend(id.map(Into::into));
        Some(scheme)
    }

    /// Adds the source of `other` after its own. Both are for one value, so all else is the same.
    pub(super) fn add_alternative(&mut self, other: Self) {
        self.model.source.extend(other.model.source);
        self.description += &format!("; or {}", other.description);
    }

    pub(super) fn to_toml(&self) -> Result<String> {
        let toml = self.model.to_toml()?;
        Ok(if toml.is_empty() { "# The default settings read it.\n".to_owned() } else { toml })
    }

    /// The layouts of its recipes.
    pub(super) fn layouts(&self) -> impl Iterator<Item = &str> {
        self.model.source.iter().filter_map(|source| source.layout.as_deref())
    }

    /// The expressions of its recipes.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &str> {
        self.model
            .source
            .iter()
            .filter_map(|source| source.hash.as_deref().or(source.password.as_deref()))
    }

    pub(super) fn takes_secret(&self) -> bool {
        let Model { encoders, fallback, source, .. } = &self.model;
        let of_encoders = encoders.values().chain(fallback).map(|encoder| &encoder.secret);
        let of_sources =
            source.iter().flat_map(|it| [&it.secret, &it.pepper, &it.private_salt_base64]);
        of_encoders.chain(of_sources).any(Option::is_some)
    }

    /// Whether its layout has a lock mark right before its first field, and nowhere else. Such a mark
    /// is no part of a label, and the settings would open just the accounts that are locked.
    pub(super) fn reads_a_lock(&self) -> bool {
        self.layouts().next().is_some_and(|layout| {
            let rest = layout.trim_start_matches(LOCK_MARKS);
            let is_field =
                rest.starts_with('{') && !rest.starts_with("{{") || rest.starts_with("b64(");
            layout.starts_with(LOCK_MARKS) && is_field && !rest.contains(LOCK_MARKS)
        })
    }

    /// The format that the value itself names.
    fn of_format(info: &HashInfo, secret: Option<Secret>) -> Option<Self> {
        let only = |name: &str| Some(Names::Only(vec![name.into()]));
        let mut model = Model::default();
        match (&info.route, secret) {
            (Route::Foreign(format), None) => model.foreign = only(format.name()),
            (Route::Id(id), secret) => {
                if !DelegatingPasswordEncoder::builder().has_id(id) {
                    model.weak_ids = only(id);
                }
                // A table for the encoder, even an empty one, confirms its defaults.
                if info.assumes_settings || secret.is_some() {
                    model.encoders.insert(id.clone(), Encoder { secret, ..Encoder::default() });
                }
            }
            (Route::Wrapped, None) => {}
            _ => return None,
        }
        Some(Self { model, description: format!("the known format {}", info.format) })
    }

    fn of_source(source: Source, description: String) -> Self {
        Self { model: Model { source: vec![source], ..Model::default() }, description }
    }
}

fn source(system: &str) -> Source {
    Source { system: Some(system.into()), ..Source::default() }
}

fn secret() -> Secret {
    Secret::Env(SECRET_VARIABLE.into())
}

/// A scheme is tried without the secret first, and then with it.
fn secrets(has_secret: bool) -> impl Iterator<Item = Option<Secret>> {
    [None].into_iter().chain(has_secret.then(|| Some(secret())))
}
