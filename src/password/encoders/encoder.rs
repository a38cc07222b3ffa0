//! The trait of all encoders, and what the built-in ones share: a text [`Format`] under a [`Policy`].

use std::fmt::Debug;
use std::sync::Arc;

use super::verify::{Check, Pair, admit_hash, verify_one};
use crate::keygen::NonceSource;
use crate::memory::Workspace;
use crate::password::TextEncoding;
use crate::password::algorithms::Kdf;
use crate::password::formats::damage;
use crate::password::formats::fields::unpad;
use crate::password::hash::{Derivation, Hash};
use crate::password::limits::Policy;
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result};

/// Hashes passwords for storage, and checks them.
///
/// To add a format of your own, implement the two `_bytes` methods and register the encoder with
/// [`DelegatingBuilder::encoder`](crate::password::DelegatingBuilder::encoder). Compare digests in constant
/// time, and return [`Error::mismatch`](crate::Error::mismatch) for a wrong password.
/// Leave `encode`, `verify` and the `matches` methods as they are: other encoders and the pool call
/// only the two that you implement. Verifying must have no side effect: to make refusals take the same time,
/// other users' wrong passwords are checked against one of your hashes, and that result is ignored.
pub trait PasswordEncoder: Send + Sync {
    /// [`encode`](Self::encode) for a password given as bytes.
    fn encode_bytes(&self, password: &[u8]) -> Result<String>;

    /// [`verify`](Self::verify) for a password given as bytes.
    fn verify_bytes(&self, password: &[u8], stored: &str) -> Result<()>;

    /// Hashes `password` with a new salt, giving the value to store.
    ///
    /// # Errors
    /// [`InvalidPassword`](crate::ErrorKind::InvalidPassword) if it is empty or too long.
    fn encode(&self, password: &str) -> Result<String> {
        self.encode_bytes(password.as_bytes())
    }

    /// Checks `password` against a stored value.
    ///
    /// # Errors
    /// [`Mismatch`](crate::ErrorKind::Mismatch) for a wrong or empty password. Any other kind
    /// means that it could not be checked, and says why.
    fn verify(&self, password: &str, stored: &str) -> Result<()> {
        self.verify_bytes(password.as_bytes(), stored)
    }

    /// Whether [`verify`](Self::verify) succeeds: `false` on any error.
    #[must_use]
    fn matches(&self, password: &str, stored: &str) -> bool {
        self.verify(password, stored).is_ok()
    }

    /// [`matches`](Self::matches) for a password given as bytes.
    #[must_use]
    fn matches_bytes(&self, password: &[u8], stored: &str) -> bool {
        self.verify_bytes(password, stored).is_ok()
    }

    /// Whether `stored` was written with other or weaker settings than this encoder's.
    #[must_use]
    #[doc(alias = "upgradeEncoding")]
    fn upgrade_encoding(&self, _stored: &str) -> bool {
        false
    }

    /// The bytes of memory that verifying `stored` takes, or that encoding takes if it is `None`.
    /// A [pool](crate::pool) counts this against its budget, so it must be quick.
    fn memory_cost(&self, _stored: Option<&str>) -> u64 {
        0
    }

    /// Whether `stored` is this encoder's, although it may look like another system's hash. As the
    /// [fallback](crate::password::DelegatingBuilder::fallback), the encoder gets what it claims
    /// before any foreign format can. Only an id comes first.
    fn claims(&self, _stored: &str) -> bool {
        false
    }

    /// Tells a builder that this is one of the crate's own encoders. It is a method so that it also answers
    /// through a `Box<dyn PasswordEncoder>`. Its type cannot be named outside the crate.
    #[doc(hidden)]
    fn builtin(&self) -> Option<Builtin> {
        None
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: PasswordEncoder + ?Sized> PasswordEncoder for $pointer {
            fn encode_bytes(&self, password: &[u8]) -> Result<String> {
                (**self).encode_bytes(password)
            }
            fn verify_bytes(&self, password: &[u8], stored: &str) -> Result<()> {
                (**self).verify_bytes(password, stored)
            }
            fn upgrade_encoding(&self, stored: &str) -> bool {
                (**self).upgrade_encoding(stored)
            }
            fn memory_cost(&self, stored: Option<&str>) -> u64 {
                (**self).memory_cost(stored)
            }
            fn claims(&self, stored: &str) -> bool {
                (**self).claims(stored)
            }
            fn builtin(&self) -> Option<Builtin> {
                (**self).builtin()
            }
        }
    )*};
}

forward!(&T, Box<T>, Arc<T>);

/// The longest salt or digest that an encoder can be set to write.
pub(crate) const MAX_FIELD_LENGTH: usize = 1000;

/// One encoder's settings and stored text.
pub(crate) trait Format: Debug + Send + Sync {
    /// Refuses settings that are out of range. The other methods may rely on it.
    fn check_settings(&self) -> Result<()>;

    /// The random bytes that a new salt takes.
    fn salt_length(&self) -> usize;

    /// The current settings, with a salt made from `random`.
    fn derivation(&self, random: &[u8]) -> Derivation;

    fn parse(&self, text: &str) -> Result<Hash>;

    fn print(&self, hash: &Hash) -> Result<String>;

    /// Whether `stored` has a lower cost than the current settings.
    fn is_outdated(&self, _stored: &Derivation) -> bool {
        false
    }

    /// The longest password that is stored whole.
    fn max_password_bytes(&self) -> usize {
        usize::MAX
    }

    /// Refuses a password that would not be stored whole.
    fn check_new_password(&self, _password: &[u8]) -> Result<()> {
        Ok(())
    }

    /// Reads a text that is only the salt and the digest, joined, and so has the current settings.
    fn parse_joined(&self, name: &str, encoding: TextEncoding, text: &str) -> Result<Hash> {
        let salt_length = self.salt_length();
        let length = salt_length + self.derivation(&[]).length;
        let bytes = encoding.decode_exact(name, unpad(text), length)?;
        let (salt, digest) = bytes.split_at(salt_length);
        Ok(Hash::of(self.derivation(salt), digest.into()))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Scheme<F: ?Sized = dyn Format> {
    pub(crate) policy: Policy,
    pub(crate) salts: NonceSource,
    pub(crate) format: F,
}

/// See [`PasswordEncoder::builtin`](crate::password::PasswordEncoder::builtin).
#[derive(Debug)]
pub struct Builtin(pub(crate) Arc<Scheme>);

impl<F: Format> Scheme<F> {
    pub(crate) fn new(format: F) -> Self {
        Self { policy: Policy::default(), salts: NonceSource::default(), format }
    }
}

impl<F: Format + ?Sized> Scheme<F> {
    pub(crate) fn encode(&self, password: &[u8]) -> Result<String> {
        self.policy.admit_new(password)?;
        let workspace = &mut Workspace::default();
        let hash = self.hash(self.settings().kdf, password, workspace)?;
        let text = self.text_of(&hash)?;
        admit_hash(password, &Check::Hash(hash), &self.policy, workspace)?;
        self.policy.limits.check_stored(&text)?;
        Ok(text.into_string())
    }

    pub(crate) fn verify(&self, password: &[u8], stored: &str) -> Result<()> {
        verify_one(self.admit(password, stored), &self.policy)
    }

    pub(crate) fn is_outdated(&self, stored: &str) -> bool {
        self.parse(stored).is_ok_and(|hash| self.format.is_outdated(&hash.derivation))
    }

    pub(crate) fn memory_cost(&self, stored: Option<&str>) -> u64 {
        match stored {
            Some(stored) => self.parse(stored).map_or(0, |hash| hash.memory()),
            None => self.settings().cost().memory,
        }
    }

    /// Every check that comes before the work.
    pub(crate) fn admit(&self, password: &[u8], stored: &str) -> Result<Pair> {
        let hash = self.parse(stored)?;
        self.policy.limits.check_hash(&hash, &self.settings().cost())?;
        self.policy.admit_attempt(password)?;
        Ok(Pair { spellings: vec![password.into()], check: Check::Hash(hash) })
    }

    /// Hashes a password that the caller's policy has admitted, at the cost `kdf`.
    pub(crate) fn hash(
        &self,
        kdf: Kdf,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Hash> {
        self.format.check_new_password(password)?;
        let derivation = Derivation { kdf, ..self.freshly_salted()? };
        let digest = derivation.derive(password, workspace)?;
        Ok(Hash::of(derivation, digest))
    }

    /// The current settings, with a new salt.
    pub(crate) fn freshly_salted(&self) -> Result<Derivation> {
        let mut random = Secret::zeroed(self.format.salt_length());
        self.salts.generate(&mut random)?;
        Ok(self.format.derivation(&random))
    }

    /// `hash` in this encoder's text, if that can hold all of it.
    pub(crate) fn text_of(&self, hash: &Hash) -> Result<SecretText> {
        let text = SecretText::from(self.format.print(hash)?);
        if self.format.parse(&text).as_ref() == Ok(hash) {
            return Ok(text);
        }
        let message = "the writing encoder's text cannot hold this hash, or a cost so high";
        Err(Error::new(ErrorKind::LimitExceeded, message))
    }

    /// A made-up hash at the cost `kdf`, to stand in where no password is at hand.
    pub(crate) fn model(&self, kdf: Kdf) -> Hash {
        Hash::without_digest(Derivation { kdf, ..self.settings() })
    }

    /// The current settings, with a salt of the right size.
    pub(crate) fn settings(&self) -> Derivation {
        self.format.derivation(&vec![0; self.format.salt_length()])
    }

    fn parse(&self, stored: &str) -> Result<Hash> {
        self.policy.limits.check_stored(stored)?;
        self.format.parse(stored).map_err(|error| {
            let cause = damage::diagnose(stored, |text| self.format.parse(text).is_ok());
            cause.map_or(error, |cause| Error::malformed_hash(self.settings().kdf.name(), cause))
        })
    }
}

/// Implements `PasswordEncoder` for a newtype over `Arc<Scheme<_>>`, and gives its builder, a
/// newtype over `Scheme<_>`, the settings that all builders have.
macro_rules! builtin_encoder {
    ($encoder:ident, $builder:ident, $format:ty) => {
        impl $crate::password::PasswordEncoder for $encoder {
            fn encode_bytes(&self, password: &[u8]) -> $crate::Result<String> {
                self.0.encode(password)
            }
            fn verify_bytes(&self, password: &[u8], stored: &str) -> $crate::Result<()> {
                self.0.verify(password, stored)
            }
            fn upgrade_encoding(&self, stored: &str) -> bool {
                self.0.is_outdated(stored)
            }
            fn memory_cost(&self, stored: Option<&str>) -> u64 {
                self.0.memory_cost(stored)
            }
            fn builtin(&self) -> Option<$crate::password::encoders::encoder::Builtin> {
                Some($crate::password::encoders::encoder::Builtin(self.0.clone()))
            }
        }

        impl $encoder {
            /// A builder that starts from this encoder's settings.
            pub fn to_builder(&self) -> $builder {
                $builder((*self.0).clone())
            }

            fn from_format(format: $format) -> Self {
                Self(std::sync::Arc::new($crate::password::encoders::encoder::Scheme::new(format)))
            }
        }

        impl $builder {
            /// Replaces the default limits.
            pub fn limits(mut self, limits: $crate::password::Limits) -> Self {
                self.0.policy.limits = limits;
                self
            }

            /// Lets the empty password be encoded and match, as in Spring 6. Default: `false`.
            /// Inside a delegating encoder, that encoder's setting decides.
            pub fn allow_empty_password(mut self, allow: bool) -> Self {
                self.0.policy.allow_empty = allow;
                self
            }

            /// Takes salts from `generator`, to make a test's output repeatable.
            pub fn insecure_salt_generator(
                mut self,
                generator: impl $crate::keygen::BytesKeyGenerator + 'static,
            ) -> Self {
                self.0.salts = $crate::keygen::NonceSource::from_generator(generator);
                self
            }

            /// Makes the encoder.
            ///
            /// # Errors
            /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) if a setting is out of range.
            pub fn build(self) -> $crate::Result<$encoder> {
                $crate::password::encoders::encoder::Format::check_settings(&self.0.format)?;
                Ok($encoder(std::sync::Arc::new(self.0)))
            }
        }
    };
}

pub(crate) use builtin_encoder;
