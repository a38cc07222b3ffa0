//! The builder of a delegating encoder, and the checks of its settings.

use std::sync::Arc;

use super::config::Config;
use super::decoys::Kinds;
use super::resolver::Route;
#[cfg(feature = "keyring")]
use super::sealing::{Sealer, Sealing};
use super::{DelegatingPasswordEncoder, Parts, writer};
#[cfg(feature = "foreign")]
use crate::password::HashSource;
use crate::password::encoders::ids::{self, Delegate, Delimiters, Draft};
use crate::password::systems::ForeignFormat;
use crate::password::{Argon2PasswordEncoder, Limits, PasswordEncoder};
use crate::{Error, Result};

/// The settings of a [`DelegatingPasswordEncoder`].
///
/// A stored value goes to the encoder of its id; failing that, to a fallback that
/// [claims](PasswordEncoder::claims) it; then to a source that you declared; then to a foreign
/// format that you opted into; and last to
/// the fallback.
///
/// ```
/// use saltspring::password::{BcryptPasswordEncoder, DelegatingPasswordEncoder};
///
/// let encoder = DelegatingPasswordEncoder::builder()
///     .encoder("bcrypt", BcryptPasswordEncoder::builder().strength(12).build()?)
///     .encode_with("bcrypt") // without this, new hashes are still Argon2
///     .allow_weak_id("MD5")
///     .fallback(BcryptPasswordEncoder::new()) // old rows without an id
///     .build()?;
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DelegatingBuilder {
    config: Config,
    /// A setter's error is kept for `build`, so that the setters can chain.
    mistake: Option<Error>,
}

impl DelegatingBuilder {
    pub(super) fn new(config: Config) -> Self {
        Self { config, mistake: None }
    }

    pub(crate) fn mistake(&self) -> Option<&Error> {
        self.mistake.as_ref()
    }

    pub(crate) fn has_id(&self, id: &str) -> bool {
        self.config.resolver.encoders.contains_key(id)
    }

    /// Reads `id` with `encoder`, in place of any that had this id.
    ///
    /// **This does not choose what is written.** After `.encoder("bcrypt", …)` alone, new hashes
    /// are still Argon2. To write bcrypt, add [`.encode_with("bcrypt")`](Self::encode_with).
    pub fn encoder(mut self, id: &str, encoder: impl PasswordEncoder + 'static) -> Self {
        self.config.resolver.encoders.insert(id.to_owned(), Delegate::new(encoder));
        self
    }

    /// Stops reading `id`.
    pub fn remove(mut self, id: &str) -> Self {
        if self.config.resolver.encoders.remove(id).is_none() {
            self.mistake = Some(Error::config(format!("no encoder has the id {id:?} to remove")));
        }
        self
    }

    /// Writes new hashes with the encoder of `id`.
    #[doc(alias = "idForEncode")]
    pub fn encode_with(mut self, id: &str) -> Self {
        self.config.writing_route = Route::Id(id.to_owned());
        self
    }

    /// Writes new hashes with the [`fallback`](Self::fallback) and no id, for a table shared with
    /// a service that uses that encoder alone.
    pub fn encode_with_fallback(mut self) -> Self {
        self.config.writing_route = Route::Fallback;
        self
    }

    /// Also reads one of Spring's weak ids: `MD4`, `MD5`, `SHA-1`, `SHA-256`, `ldap`, `noop` or
    /// `sha256`.
    pub fn allow_weak_id(mut self, id: &str) -> Self {
        if let Some(delegate) = ids::weak_encoder(id) {
            self.config.resolver.encoders.entry(id.to_owned()).or_insert(delegate);
        } else {
            let weak = ids::WEAK.map(|(id, _)| id);
            self.mistake = Some(Error::config(format!("{id:?} is none of the weak ids {weak:?}")));
        }
        self
    }

    /// Also reads all of Spring's weak ids.
    pub fn allow_weak_ids(mut self) -> Self {
        for (id, make) in ids::WEAK {
            self.config.resolver.encoders.entry(id.to_owned()).or_insert_with(make);
        }
        self
    }

    /// Also reads another system's format. Needs the feature `foreign`.
    #[cfg(feature = "foreign")]
    pub fn allow_foreign_format(mut self, format: ForeignFormat) -> Self {
        self.config.resolver.foreign.push(format);
        self
    }

    /// Also reads the foreign format with this [name](ForeignFormat::name), such as `drupal7`. Needs the
    /// feature `foreign`.
    #[cfg(feature = "foreign")]
    pub fn allow_foreign_format_named(mut self, name: &str) -> Self {
        if let Some(format) = ForeignFormat::named(name) {
            return self.allow_foreign_format(format);
        }
        let names: Vec<_> = ForeignFormat::all().map(ForeignFormat::name).collect();
        let message = format!("{name:?} is none of the foreign formats: {}", names.join(", "));
        self.mistake = Some(Error::config(message));
        self
    }

    /// Also reads every foreign format, including those that later releases add. Needs the feature
    /// `foreign`.
    ///
    /// A foreign format comes before the [`fallback`](Self::fallback). So if your fallback reads
    /// values that look like one, such as bcrypt with a pepper, it must
    /// [claim](PasswordEncoder::claims) them, or nobody can log in with them.
    #[cfg(feature = "foreign")]
    pub fn allow_foreign_formats(mut self) -> Self {
        self.config.resolver.foreign = ForeignFormat::all().collect();
        self
    }

    /// Declares a system whose text does not say enough. It comes before any foreign format. Needs
    /// the feature `foreign`.
    ///
    /// Where several sources claim a value, a login tries them in this order. So a pepper that was
    /// changed is two sources.
    #[cfg(feature = "foreign")]
    pub fn source(mut self, source: impl Into<HashSource>) -> Self {
        self.config.resolver.sources.push(source.into().0);
        self
    }

    /// Gives `encoder` every value with an unknown or missing id, whole, as Spring does.
    ///
    /// A plain-text fallback never takes a text that has the shape of a hash for a password: a known
    /// format, a hex or base64 digest with or without a salt, DES crypt, or an LDAP scheme such as `{SASL}`.
    /// If such a text is a password, put `{noop}` before it.
    #[doc(alias = "setDefaultPasswordEncoderForMatches")]
    pub fn fallback(mut self, encoder: impl PasswordEncoder + 'static) -> Self {
        self.config.resolver.fallback = Some(Delegate::new(encoder));
        self
    }

    /// Replaces the `{` and `}` around an id. Only `prefix` may be empty.
    #[doc(alias = "idPrefix", alias = "idSuffix")]
    pub fn id_delimiters(mut self, prefix: &str, suffix: &str) -> Self {
        self.config.resolver.delimiters =
            Delimiters { prefix: prefix.to_owned(), suffix: suffix.to_owned() };
        self
    }

    /// Sets the limits for every format. On any cost that `limits` does not state, each encoder keeps
    /// its own limit. Encoders of your own must bound their own cost.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.config.policy.limits = limits;
        self
    }

    /// Lets the empty password be encoded and match, as in Spring 6. Default: `false`.
    pub fn allow_empty_password(mut self, allow: bool) -> Self {
        self.config.policy.allow_empty = allow;
        self
    }

    /// Makes new hashes of the password in Unicode's composed form (NFC), so that `é` matches whether
    /// a keyboard sends it as one character or as two. Default: `false`. Needs the feature `nfc`.
    ///
    /// Old hashes still match: a password that NFC would change is tried both ways, for known and
    /// unknown users alike. So a pool's minimum response time must allow for two hashes.
    ///
    /// The stored text does not record this. So once it is on, leave it on, in every service that
    /// checks these hashes. Spring does not normalise, and would refuse the two-character spelling.
    #[cfg(feature = "nfc")]
    pub fn normalize_nfc(mut self, enabled: bool) -> Self {
        self.config.normalizes = enabled;
        self
    }

    /// Whether [`authenticate`](DelegatingPasswordEncoder::authenticate) offers new hashes.
    /// Default: `true`. `encode` still writes the same, so beside a service that could not read that,
    /// start from [`phc`](DelegatingPasswordEncoder::phc) or [`spring`](DelegatingPasswordEncoder::spring).
    pub fn upgrades(mut self, enabled: bool) -> Self {
        self.config.upgrades = enabled;
        self
    }

    /// Lets an upgrade replace a hash that has a pepper or another site-wide secret by one that has none.
    /// Default: `false`, as a stolen table would then be easier to crack than before. With
    /// sealing, which does what a pepper does, such hashes are replaced anyway.
    pub fn drop_pepper(mut self, enabled: bool) -> Self {
        self.config.drops_pepper = enabled;
        self
    }

    /// Declares a kind of hash that the table holds, by a sample of it.
    ///
    /// Every refusal runs one check of each kind that is known, so that its time does not show who has an
    /// account. A declared kind is known before its first login, and whatever it costs.
    ///
    /// A kind is one algorithm at one cost, with one way of preparing the password. Wrapped hashes are one kind for
    /// each old algorithm, and an encoder of your own is one kind.
    ///
    /// An encoder also learns up to 64 kinds from its logins. Together they may take about a second for a password
    /// of ordinary length, and each may take half of the pool's memory budget, or 128 MiB without a pool.
    /// [`uneven_logins`](crate::pool::PoolStats::uneven_logins) counts the logins whose kind was left out.
    ///
    /// `saltspring audit` and [`sample`](DelegatingPasswordEncoder::sample) make samples
    /// that are nobody's hash.
    ///
    /// ```
    /// use saltspring::password::DelegatingPasswordEncoder;
    ///
    /// let encoder = DelegatingPasswordEncoder::builder()
    ///     .expect_hash("{bcrypt}$2a$10$000000000000000000000.000000000000000000000000000000.")
    ///     .build()?;
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn expect_hash(mut self, sample: &str) -> Self {
        self.config.expected.push(sample.into());
        self
    }

    /// The settings that [`wrap`](DelegatingPasswordEncoder::wrap) uses. Default: OWASP's.
    pub fn wrap_with(mut self, encoder: Argon2PasswordEncoder) -> Self {
        self.config.wrapper = encoder;
        self
    }

    /// Encrypts stored hashes with `keyring`, so that a stolen table alone is useless. Needs the
    /// feature `keyring`.
    ///
    /// # Security
    /// Losing the keyring locks out every sealed user.
    #[cfg(feature = "keyring")]
    pub fn sealing(mut self, keyring: crate::encrypt::Keyring, mode: Sealing) -> Self {
        self.config.sealer = Sealer { keyring: Some(keyring), mode };
        self
    }

    /// Makes the encoder. If the writing encoder is your own, this calls it once, to have a hash
    /// to check unknown users against.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) if the writing id has no encoder, or an
    /// id is empty, over 64 bytes, reserved (`wrapped`, `sealed`) or holds a delimiter, or an
    /// expected hash cannot be read or is over the limits, or no value can reach a source.
    pub fn build(self) -> Result<DelegatingPasswordEncoder> {
        let Self { mut config, mistake } = self;
        if let Some(mistake) = mistake {
            return Err(mistake);
        }
        config.delimiters().check(&config.resolver.ids())?;
        config.writer =
            config.resolver.delegate(&config.writing_route).cloned().ok_or_else(|| {
                let ids = config.resolver.ids();
                Error::config(match &config.writing_route {
                    Route::Id(id) => format!("no encoder has the id {id:?}; the ids are {ids:?}"),
                    _ => "`encode_with_fallback` needs a `fallback` encoder".to_owned(),
                })
            })?;
        config.resolver.check_sources()?;
        let Draft { text, meant: decoy } = config.writer.model()?;
        let without_id = Some(text).filter(|text| writer::written_id(text, &config).is_none());
        if let Some(source) = without_id.as_ref().and_then(|text| config.resolver.source_of(text)) {
            return Err(Error::config(format!(
                "the source {:?} would claim the new hashes, which have no id: write them with one",
                source.name
            )));
        }
        let by_fallback = without_id.filter(|_| config.writing_route == Route::Fallback);
        config.resolver.fallbacks_format =
            by_fallback.and_then(|text| ForeignFormat::recognise(&text));
        let kinds = Arc::new(Kinds::new(decoy, &config)?);
        Ok(DelegatingPasswordEncoder { parts: Arc::new(Parts { config, kinds }) })
    }
}
