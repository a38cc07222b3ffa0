use std::collections::BTreeMap;

use super::DelegatingPasswordEncoder;
use super::ids::{self, Delegate};
use super::seal::SEALED_ID;
#[cfg(feature = "foreign")]
use crate::password::ForeignFormat;
use crate::password::encoders::scheme::Policy;
#[cfg(feature = "keyring")]
use crate::password::formats::sealed::{Sealer, Sealing};
use crate::password::formats::wrapped;
use crate::password::{Argon2PasswordEncoder, Limits, PasswordEncoder};
use crate::secret::SecretText;
use crate::{Error, Result};

/// The settings of a [`DelegatingPasswordEncoder`].
///
/// A stored value goes to the encoder of its id; failing that, to a foreign format that you opted
/// into; failing that, to the fallback.
///
/// ```
/// use saltspring::password::{BcryptPasswordEncoder, DelegatingPasswordEncoder};
///
/// let encoder = DelegatingPasswordEncoder::builder()
///     .encoder("bcrypt", BcryptPasswordEncoder::builder().strength(12).build()?)
///     .encode_with("bcrypt")
///     .allow_weak_id("MD5")
///     .fallback(BcryptPasswordEncoder::new()) // old rows without an id
///     .build()?;
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DelegatingBuilder(pub(super) Config);

#[derive(Clone, Debug)]
pub(super) struct Config {
    pub(super) encoders: BTreeMap<String, Delegate>,
    /// `None` writes with the fallback, without an id.
    pub(super) writing_id: Option<String>,
    pub(super) fallback: Option<Delegate>,
    pub(super) prefix: String,
    pub(super) suffix: String,
    pub(super) limits: Option<Limits>,
    pub(super) upgrades: bool,
    pub(super) wrapper: Argon2PasswordEncoder,
    #[cfg(feature = "foreign")]
    pub(super) foreign: Vec<ForeignFormat>,
    #[cfg(feature = "keyring")]
    pub(super) sealer: Option<Sealer>,
    allow_empty: bool,
    /// Kept for `build`, so that the setters can chain.
    mistake: Option<Error>,
}

impl DelegatingBuilder {
    pub(super) fn new() -> Self {
        Self(Config {
            encoders: ids::strong().map(|(id, encoder)| (id.to_owned(), encoder)).into(),
            writing_id: Some("argon2".to_owned()),
            fallback: None,
            prefix: "{".to_owned(),
            suffix: "}".to_owned(),
            limits: None,
            upgrades: true,
            wrapper: Argon2PasswordEncoder::owasp(),
            #[cfg(feature = "foreign")]
            foreign: Vec::new(),
            #[cfg(feature = "keyring")]
            sealer: None,
            allow_empty: false,
            mistake: None,
        })
    }

    /// Reads `id` with `encoder`, in place of any that had this id.
    pub fn encoder(mut self, id: &str, encoder: impl PasswordEncoder + 'static) -> Self {
        self.0.encoders.insert(id.to_owned(), Delegate::new(encoder));
        self
    }

    /// Stops reading `id`.
    pub fn remove(mut self, id: &str) -> Self {
        if self.0.encoders.remove(id).is_none() {
            self.0.mistake = Some(Error::config(format!("no encoder has the id {id:?} to remove")));
        }
        self
    }

    /// Writes new hashes with the encoder of `id`.
    #[doc(alias = "idForEncode")]
    pub fn encode_with(mut self, id: &str) -> Self {
        self.0.writing_id = Some(id.to_owned());
        self
    }

    /// Writes new hashes with the [`fallback`](Self::fallback) and no id, for a table shared with
    /// a service that uses that encoder alone.
    pub fn encode_with_fallback(mut self) -> Self {
        self.0.writing_id = None;
        self
    }

    /// Also reads one of Spring's weak ids: `MD4`, `MD5`, `SHA-1`, `SHA-256`, `ldap`, `noop` or
    /// `sha256`.
    pub fn allow_weak_id(mut self, id: &str) -> Self {
        if let Some((_, make)) = ids::WEAK.iter().find(|(weak, _)| *weak == id) {
            self.0.encoders.entry(id.to_owned()).or_insert_with(make);
        } else {
            let weak = ids::WEAK.map(|(id, _)| id);
            self.0.mistake =
                Some(Error::config(format!("{id:?} is none of the weak ids {weak:?}")));
        }
        self
    }

    /// Also reads all of Spring's weak ids.
    pub fn allow_weak_ids(self) -> Self {
        ids::WEAK.iter().fold(self, |builder, (id, _)| builder.allow_weak_id(id))
    }

    /// Also reads another system's format. Needs the feature `foreign`.
    #[cfg(feature = "foreign")]
    pub fn allow_foreign_format(mut self, format: ForeignFormat) -> Self {
        self.0.foreign.push(format);
        self
    }

    /// Also reads every [`ForeignFormat`], including those that later releases add. Needs the
    /// feature `foreign`.
    #[cfg(feature = "foreign")]
    pub fn allow_foreign_formats(mut self) -> Self {
        self.0.foreign = ForeignFormat::all().collect();
        self
    }

    /// Gives `encoder` every value with an unknown or missing id, whole, as Spring does.
    ///
    /// # Security
    /// With a plain-text fallback, any unrecognised hash is its own password.
    #[doc(alias = "setDefaultPasswordEncoderForMatches")]
    pub fn fallback(mut self, encoder: impl PasswordEncoder + 'static) -> Self {
        self.0.fallback = Some(Delegate::new(encoder));
        self
    }

    /// Replaces the `{` and `}` around an id. Only `prefix` may be empty.
    #[doc(alias = "idPrefix", alias = "idSuffix")]
    pub fn id_delimiters(mut self, prefix: &str, suffix: &str) -> Self {
        (self.0.prefix, self.0.suffix) = (prefix.to_owned(), suffix.to_owned());
        self
    }

    /// Sets the limits for every format. Without this, lengths have the default limits and each
    /// encoder keeps its own limits on cost. Encoders of your own must bound their own cost.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.0.limits = Some(limits);
        self
    }

    /// Lets the empty password be encoded and match, as in Spring 6. Default: `false`.
    pub fn allow_empty_password(mut self, allow: bool) -> Self {
        self.0.allow_empty = allow;
        self
    }

    /// Whether [`authenticate`](DelegatingPasswordEncoder::authenticate) offers new hashes.
    /// Default: `true`. Turn it off while a service that could not read them shares the table.
    pub fn upgrades(mut self, enabled: bool) -> Self {
        self.0.upgrades = enabled;
        self
    }

    /// The settings that [`wrap`](DelegatingPasswordEncoder::wrap) uses. Default: OWASP's.
    pub fn wrap_with(mut self, encoder: Argon2PasswordEncoder) -> Self {
        self.0.wrapper = encoder;
        self
    }

    /// Encrypts stored hashes with `keyring`, so that a stolen table alone is useless. Needs the
    /// feature `keyring`.
    ///
    /// # Security
    /// Losing the keyring locks out every sealed user.
    #[cfg(feature = "keyring")]
    pub fn sealing(mut self, keyring: crate::encrypt::Keyring, mode: Sealing) -> Self {
        self.0.sealer = Some(Sealer { keyring, mode });
        self
    }

    /// Makes the encoder. If the writing encoder is your own, this calls it once, to have a hash
    /// to check unknown users against.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) if the writing id has no encoder, or an
    /// id is empty, over 64 bytes, reserved (`wrapped`, `sealed`) or holds a delimiter.
    pub fn build(self) -> Result<DelegatingPasswordEncoder> {
        let config = self.0;
        if let Some(mistake) = config.mistake {
            return Err(mistake);
        }
        config.check_ids()?;
        let writer = config.writer()?.clone();
        let limits = config.limits.clone().unwrap_or_default();
        let policy = Policy { limits, allow_empty: config.allow_empty };
        Ok(DelegatingPasswordEncoder { decoy: writer.decoy()?, writer, policy, config })
    }
}

impl Config {
    /// `text` under `id`.
    pub(super) fn label(&self, id: &str, text: &str) -> SecretText {
        [&self.prefix, id, &self.suffix, text].concat().into()
    }

    /// The id and the text after it.
    pub(super) fn split_id<'a>(&self, stored: &'a str) -> Option<(&'a str, &'a str)> {
        let opened = stored.strip_prefix(&self.prefix);
        let opened = opened.or_else(|| stored.trim_ascii_start().strip_prefix(&self.prefix))?;
        opened.split_once(&self.suffix)
    }

    fn writer(&self) -> Result<&Delegate> {
        let Some(id) = &self.writing_id else {
            let missing = || Error::config("`encode_with_fallback` needs a `fallback` encoder");
            return self.fallback.as_ref().ok_or_else(missing);
        };
        self.encoders.get(id).ok_or_else(|| {
            let ids: Vec<_> = self.encoders.keys().collect();
            Error::config(format!("no encoder has the id {id:?}; the ids are {ids:?}"))
        })
    }

    fn check_ids(&self) -> Result<()> {
        const RESERVED: [&str; 2] = [wrapped::ID, SEALED_ID];
        let Self { prefix, suffix, .. } = self;
        if suffix.is_empty() || prefix.contains(suffix) {
            return Err(Error::config("the id suffix must not be empty, or part of the prefix"));
        }
        for id in self.encoders.keys() {
            if RESERVED.contains(&id.as_str()) || !(1..=wrapped::MAX_ID_LENGTH).contains(&id.len())
            {
                let message =
                    format!("the id {id:?} is reserved, empty or over 64 bytes: rename it");
                return Err(Error::config(message));
            }
        }
        for id in self.encoders.keys().map(String::as_str).chain(RESERVED) {
            let reads_back = self.split_id(&self.label(id, "")) == Some((id, ""));
            if !reads_back || !prefix.is_empty() && id.contains(prefix) {
                let message = format!("the id {id:?} holds a delimiter: change one or the other");
                return Err(Error::config(message));
            }
        }
        Ok(())
    }
}
