use std::sync::Arc;

use crate::password::TextEncoding;
use crate::password::algorithms::{Digest, Iterated, SaltOrder};
use crate::password::encoders::scheme::{Format, Scheme, builtin_encoder};
use crate::password::hash::{Derivation, Hash};
use crate::secret::Secret;
use crate::{Result, codec};

/// **Weak:** 1,024 rounds of SHA-256 with an 8-byte salt. Spring's `{sha256}`.
#[derive(Clone, Debug)]
pub struct StandardPasswordEncoder(Arc<Scheme<Settings>>);

/// The settings of a [`StandardPasswordEncoder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StandardBuilder(Scheme<Settings>);

impl StandardPasswordEncoder {
    /// The encoder, without a secret.
    pub fn insecure() -> Self {
        Self::from_format(Settings { secret: Secret::default() })
    }
}

impl StandardBuilder {
    /// A site-wide secret, which joins the salt and is not stored.
    pub fn secret(mut self, secret: impl AsRef<[u8]>) -> Self {
        self.0.format.secret = secret.as_ref().into();
        self
    }
}

builtin_encoder!(StandardPasswordEncoder, StandardBuilder);

#[derive(Clone, Debug)]
struct Settings {
    secret: Secret,
}

impl Format for Settings {
    fn check_settings(&self) -> Result<()> {
        Ok(())
    }

    fn salt_length(&self) -> usize {
        8
    }

    fn derivation(&self, random: &[u8]) -> Derivation {
        let kdf = Iterated { digest: Digest::Sha256, order: SaltOrder::SaltFirst, rounds: 1024 };
        Derivation { secret: self.secret.clone(), ..Derivation::new(kdf, random, 32) }
    }

    fn parse(&self, text: &str) -> Result<Hash> {
        self.parse_joined("sha256", TextEncoding::Hex, text)
    }

    fn print(&self, hash: &Hash) -> Result<String> {
        Ok(codec::hex(&Secret::concat(&[&hash.derivation.salt, &hash.digest])))
    }
}
