//! The `{id}` before a stored value, the encoder behind an id, and Spring's table of ids.

use std::fmt;
use std::sync::Arc;

use super::encoder::{Builtin, Scheme};
use super::verify::Check;
use crate::memory::Workspace;
use crate::password::algorithms::Kdf;
use crate::password::formats::fields::is_padding;
use crate::password::formats::wrapped;
use crate::password::hash::Hash;
use crate::password::legacy::{
    DigestAlgorithm, LdapShaPasswordEncoder, MessageDigestPasswordEncoder, NoOpPasswordEncoder,
    StandardPasswordEncoder,
};
use crate::password::{
    Argon2PasswordEncoder, BcryptPasswordEncoder, PasswordEncoder, Pbkdf2PasswordEncoder,
    ScryptPasswordEncoder,
};
use crate::secret::{SecretText, wiping_stack};
use crate::{Error, Result};

pub(crate) const WRAPPED: &str = wrapped::ID;
pub(crate) const SEALED: &str = "sealed";
pub(crate) const RESERVED: [&str; 2] = [WRAPPED, SEALED];

/// What stands before and after an id.
#[derive(Clone, Debug)]
pub(crate) struct Delimiters {
    pub(crate) prefix: String,
    pub(crate) suffix: String,
}

impl Default for Delimiters {
    fn default() -> Self {
        Self { prefix: "{".to_owned(), suffix: "}".to_owned() }
    }
}

impl Delimiters {
    /// Puts `id`, between the delimiters, before `text`.
    pub(crate) fn label(&self, id: &str, text: &str) -> SecretText {
        [&self.prefix, id, &self.suffix, text].concat().into()
    }

    /// `id` as it is written, for a message.
    pub(crate) fn show(&self, id: &str) -> String {
        self.label(id, "").into_string()
    }

    /// The id and the text after it.
    pub(crate) fn split<'a>(&self, stored: &'a str) -> Option<(&'a str, &'a str)> {
        let opened = stored.strip_prefix(&self.prefix);
        let opened =
            opened.or_else(|| stored.trim_start_matches(is_padding).strip_prefix(&self.prefix))?;
        opened.split_once(&self.suffix)
    }

    /// Refuses delimiters or ids that would not read back as they were written.
    pub(crate) fn check(&self, ids: &[&str]) -> Result<()> {
        let Self { prefix, suffix } = self;
        if suffix.is_empty() || prefix.contains(suffix) {
            return Err(Error::config("the id suffix must not be empty, or part of the prefix"));
        }
        for id in ids {
            if RESERVED.contains(id) || !(1..=wrapped::MAX_ID_LENGTH).contains(&id.len()) {
                let message =
                    format!("the id {id:?} is reserved, empty or over 64 bytes: rename it");
                return Err(Error::config(message));
            }
        }
        for id in ids.iter().copied().chain(RESERVED) {
            let reads_back = self.split(&self.label(id, "")) == Some((id, ""));
            if !reads_back || !prefix.is_empty() && id.contains(prefix) {
                let message = format!("the id {id:?} holds a delimiter: change one or the other");
                return Err(Error::config(message));
            }
        }
        Ok(())
    }
}

/// The encoder behind an id, or the fallback.
#[derive(Clone)]
pub(crate) enum Delegate {
    BuiltIn {
        scheme: Arc<Scheme>,
        /// Whether only a default setting says where the salt ends and the digest begins.
        guesses_digest: bool,
    },
    /// An encoder of the user's, of whose hashes nothing can be seen.
    Custom(Arc<dyn PasswordEncoder>),
}

impl Delegate {
    pub(crate) fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        match encoder.builtin() {
            Some(Builtin(scheme)) => Self::BuiltIn { scheme, guesses_digest: false },
            None => Self::Custom(Arc::new(encoder)),
        }
    }

    /// One of Spring's PBKDF2 ids at its default settings, which the old service may have changed.
    fn guessing(encoder: Pbkdf2PasswordEncoder) -> Self {
        Self::BuiltIn { scheme: encoder.0, guesses_digest: true }
    }

    /// The built-in encoder's scheme, or `None` for an encoder of the user's.
    pub(crate) fn scheme(&self) -> Option<&Scheme> {
        match self {
            Self::BuiltIn { scheme, .. } => Some(scheme),
            Self::Custom(_) => None,
        }
    }

    /// See [`PasswordEncoder::claims`].
    pub(crate) fn claims(&self, text: &str) -> bool {
        matches!(self, Self::Custom(encoder) if encoder.claims(text))
    }

    pub(crate) fn parse(&self, text: &str) -> Result<Check> {
        match self {
            Self::BuiltIn { scheme, .. } => scheme.format.parse(text).map(Check::Hash),
            Self::Custom(encoder) => {
                Ok(Check::Custom { encoder: encoder.clone(), text: text.into() })
            }
        }
    }

    /// Whether `check`, which this encoder has parsed, is below its current settings.
    pub(crate) fn is_outdated(&self, check: &Check) -> bool {
        match check {
            Check::Hash(hash) => {
                self.scheme().is_some_and(|scheme| scheme.format.is_outdated(&hash.derivation))
            }
            Check::Custom { encoder, text } => encoder.upgrade_encoding(text),
        }
    }

    /// The memory that a new hash takes.
    pub(crate) fn writing_memory(&self) -> u64 {
        match self {
            Self::BuiltIn { scheme, .. } => scheme.memory_cost(None),
            Self::Custom(encoder) => encoder.memory_cost(None),
        }
    }

    /// A new hash, without an id. A built-in encoder makes it at the cost `kdf`, if there is one.
    pub(crate) fn write(
        &self,
        kdf: Option<Kdf>,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Draft> {
        match self {
            Self::BuiltIn { scheme, .. } => {
                let kdf = kdf.unwrap_or_else(|| scheme.settings().kdf);
                Draft::of(scheme.hash(kdf, password, workspace)?, scheme)
            }
            Self::Custom(encoder) => {
                // It allocates for itself, and a pool has counted only one job's memory.
                workspace.release();
                let text = SecretText::from(wiping_stack(|| encoder.encode_bytes(password))?);
                Ok(Draft { meant: self.parse(&text)?, text })
            }
        }
    }

    /// A made-up value that is as long and as costly as a new one. Only an encoder of the user's has to hash for it.
    pub(crate) fn model(&self) -> Result<Draft> {
        match self.scheme() {
            Some(scheme) => Draft::of(scheme.model(scheme.settings().kdf), scheme),
            None => self.write(None, b"A decoy, 1 of a kind", &mut Workspace::default()),
        }
    }
}

impl fmt::Debug for Delegate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.scheme() {
            Some(scheme) => scheme.format.fmt(f),
            None => f.write_str("custom"),
        }
    }
}

/// A new value, not yet sealed and not yet proved.
pub(crate) struct Draft {
    pub(crate) text: SecretText,
    /// What `text` must be read as.
    pub(crate) meant: Check,
}

impl Draft {
    /// `hash` in the scheme's text, without an id.
    pub(crate) fn of(hash: Hash, scheme: &Scheme) -> Result<Self> {
        Ok(Self { text: scheme.text_of(&hash)?, meant: Check::Hash(hash) })
    }
}

/// Spring's ids that are read by default.
const STRONG: [(&str, Make); 7] = [
    ("argon2", || Delegate::new(Argon2PasswordEncoder::owasp())),
    ("argon2@SpringSecurity_v5_8", || Delegate::new(Argon2PasswordEncoder::spring_v5_8())),
    ("bcrypt", || Delegate::new(BcryptPasswordEncoder::new())),
    ("pbkdf2", || Delegate::guessing(Pbkdf2PasswordEncoder::spring_v5_5())),
    ("pbkdf2@SpringSecurity_v5_8", || Delegate::guessing(Pbkdf2PasswordEncoder::spring_v5_8())),
    ("scrypt", || Delegate::new(ScryptPasswordEncoder::spring_v4_1())),
    ("scrypt@SpringSecurity_v5_8", || Delegate::new(ScryptPasswordEncoder::spring_v5_8())),
];

type Make = fn() -> Delegate;

/// Spring's ids that must be allowed.
pub(crate) const WEAK: [(&str, Make); 7] = [
    ("MD4", || digest(DigestAlgorithm::Md4)),
    ("MD5", || digest(DigestAlgorithm::Md5)),
    ("SHA-1", || digest(DigestAlgorithm::Sha1)),
    ("SHA-256", || digest(DigestAlgorithm::Sha256)),
    ("ldap", || Delegate::new(LdapShaPasswordEncoder::insecure())),
    ("noop", || Delegate::new(NoOpPasswordEncoder::insecure())),
    ("sha256", || Delegate::new(StandardPasswordEncoder::insecure())),
];

pub(crate) fn is_spring_id(id: &str) -> bool {
    STRONG.iter().chain(&WEAK).any(|(own, _)| *own == id)
}

pub(crate) fn is_weak_id(id: &str) -> bool {
    WEAK.iter().any(|(own, _)| *own == id)
}

pub(crate) fn spring_encoder(id: &str) -> Option<Delegate> {
    STRONG.iter().chain(&WEAK).find(|(own, _)| *own == id).map(|(_, make)| make())
}

pub(crate) fn strong_encoders() -> [(String, Delegate); 7] {
    STRONG.map(|(id, make)| (id.to_owned(), make()))
}

pub(crate) fn weak_encoder(id: &str) -> Option<Delegate> {
    WEAK.iter().find(|(weak, _)| *weak == id).map(|(_, make)| make())
}

fn digest(algorithm: DigestAlgorithm) -> Delegate {
    Delegate::new(MessageDigestPasswordEncoder::insecure(algorithm))
}
