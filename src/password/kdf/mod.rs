//! The computations, apart from any text format.

mod bcrypt;
mod cost;
#[cfg(feature = "foreign")]
mod crypt;
mod digest;
mod lanes;
mod memory_hard;
mod pi;
mod validate;

pub(crate) use self::bcrypt::MAX_LANES;
pub(super) use self::bcrypt::{BcryptInput, bcrypt_together};
pub(super) use self::digest::{Digest, SaltOrder};
pub(super) use cost::Cost;
pub use cost::Standing;
#[cfg(feature = "foreign")]
pub(super) use crypt::Crypt;

use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// An algorithm with its cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kdf {
    Plain,
    Digest {
        digest: Digest,
        order: SaltOrder,
        rounds: u32,
    },
    Pbkdf2 {
        digest: Digest,
        rounds: u32,
    },
    Bcrypt {
        input: BcryptInput,
        cost: u32,
    },
    Argon2 {
        variant: argon2::Algorithm,
        version: argon2::Version,
        m: u32,
        t: u32,
        p: u32,
    },
    Scrypt {
        log_n: u32,
        r: u32,
        p: u32,
    },
    #[cfg(feature = "foreign")]
    Yescrypt {
        log_n: u32,
        r: u32,
        p: u32,
        t: u32,
    },
    #[cfg(feature = "foreign")]
    Crypt {
        kind: Crypt,
        rounds: u32,
    },
}

impl Kdf {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Plain => "plain text",
            Self::Digest { digest, .. } => digest.name(),
            Self::Pbkdf2 { digest, .. } => digest.pbkdf2_name(),
            Self::Bcrypt { .. } => "bcrypt",
            Self::Argon2 { variant, .. } => variant.as_str(),
            Self::Scrypt { .. } => "scrypt",
            #[cfg(feature = "foreign")]
            Self::Yescrypt { .. } => "yescrypt",
            #[cfg(feature = "foreign")]
            Self::Crypt { kind, .. } => kind.name(),
        }
    }

    pub(super) fn is_wordpress(&self) -> bool {
        match self {
            Self::Bcrypt { input, .. } => *input == BcryptInput::WordPress,
            #[cfg(feature = "foreign")]
            Self::Crypt { kind, .. } => *kind == Crypt::Phpass,
            _ => false,
        }
    }

    /// Computes `length` bytes. The settings have passed [`validate`](Self::validate).
    pub(super) fn derive(
        &self,
        password: &[u8],
        salt: &[u8],
        length: usize,
        workspace: &mut Workspace,
    ) -> Result<Secret> {
        let mut out = Secret::zeroed(length);
        match *self {
            Self::Plain => out = password.into(),
            Self::Digest { digest, order, rounds } => {
                digest.iterate(order.arrange(password, salt), rounds, &mut out);
            }
            Self::Pbkdf2 { digest, rounds } => digest.pbkdf2(password, salt, rounds, &mut out),
            Self::Bcrypt { input, cost } => out = bcrypt::single(input, cost, password, salt)?,
            #[cfg(feature = "foreign")]
            Self::Crypt { kind, rounds } => out = kind.derive(password, salt, rounds)?,
            _ => memory_hard::derive(self, password, salt, &mut out, workspace)?,
        }
        Ok(out)
    }
}

/// A primitive refused settings that [`Kdf::validate`] let through.
fn refused(algorithm: &str) -> crate::Error {
    super::fields::malformed(algorithm, "its settings cannot be computed on this system")
}
