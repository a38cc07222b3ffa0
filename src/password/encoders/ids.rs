//! The `{id}` before a stored value, the encoder behind an id, and Spring's table of ids.

use std::fmt;
use std::sync::Arc;

use super::encoder::Scheme;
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
    /// `text` under `id`.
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

/// An encoder, with a view inside it if it is one of this crate's.
#[derive(Clone)]
pub(crate) struct Delegate {
    encoder: Arc<dyn PasswordEncoder>,
    pub(crate) scheme: Option<Arc<Scheme>>,
    /// Only its settings say where the salt ends and the digest begins, and nobody has confirmed them.
    pub(crate) guesses_digest: bool,
}

impl Delegate {
    pub(crate) fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        let scheme = encoder.builtin().map(|builtin| builtin.0);
        Self { scheme, encoder: Arc::new(encoder), guesses_digest: false }
    }

    pub(crate) fn guessing(encoder: impl PasswordEncoder + 'static) -> Self {
        Self { guesses_digest: true, ..Self::new(encoder) }
    }

    pub(crate) fn encoder(&self) -> &dyn PasswordEncoder {
        &*self.encoder
    }

    pub(crate) fn parse(&self, text: &str) -> Result<Check> {
        match &self.scheme {
            Some(scheme) => scheme.format.parse(text).map(Check::Hash),
            None => Ok(Check::Custom { encoder: self.encoder.clone(), text: text.into() }),
        }
    }

    /// A new hash, without an id. A built-in encoder makes it at the cost `kdf`, if there is one.
    pub(crate) fn write(
        &self,
        kdf: Option<Kdf>,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Draft> {
        if let Some(scheme) = &self.scheme {
            return Draft::of(
                scheme.hash(kdf.unwrap_or_else(|| scheme.settings().kdf), password, workspace)?,
                scheme,
            );
        }
        workspace.release();
        let text = SecretText::from(wiping_stack(|| self.encoder.encode_bytes(password))?);
        Ok(Draft { meant: self.parse(&text)?, text })
    }

    /// A check that costs what one of this encoder's hashes does. Its result is never believed.
    pub(crate) fn decoy(&self) -> Result<Draft> {
        match &self.scheme {
            Some(scheme) => Draft::of(scheme.model(scheme.settings().kdf), scheme),
            None => self.write(None, b"A decoy, 1 of a kind", &mut Workspace::default()),
        }
    }
}

impl fmt::Debug for Delegate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.scheme {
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
