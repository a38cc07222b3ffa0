//! What a hash costs, and how that stands against OWASP's minimums.

use std::fmt;

use super::{Digest, Kdf};

/// How a stored hash stands against OWASP's Password Storage Cheat Sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Standing {
    /// Plain text, or an algorithm that is not fit for passwords at any cost.
    Weak,
    /// A fit algorithm at less than the minimum cost.
    BelowMinimum,
    /// At or above the minimum.
    MeetsMinimum,
    /// Not visible: an encoder of your own, or a sealed value without its keyring.
    Unknown,
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Weak => "weak",
            Self::BelowMinimum => "below OWASP's minimum",
            Self::MeetsMinimum => "meets OWASP's minimum",
            Self::Unknown => "unknown",
        })
    }
}

/// The quantities that the limits bound; 0 where one does not apply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::password) struct Cost {
    pub(in crate::password) bcrypt: u64,
    pub(in crate::password) memory: u64,
    pub(in crate::password) memory_work: u64,
    pub(in crate::password) rounds: u64,
}

const MIB: u64 = 1 << 20;

impl Kdf {
    pub(in crate::password) fn cost(&self, length: usize) -> Cost {
        let rounds = |rounds| Cost { rounds, ..Cost::default() };
        let memory = |memory: u64, passes: u64| Cost {
            memory,
            memory_work: memory.saturating_mul(passes),
            ..Cost::default()
        };
        match *self {
            Self::Plain => Cost::default(),
            Self::Digest { rounds: n, .. } => rounds(n.into()),
            Self::Pbkdf2 { digest, rounds: n } => {
                rounds(u64::from(n).saturating_mul(length.div_ceil(digest.size()) as u64))
            }
            Self::Bcrypt { cost, .. } => Cost { bcrypt: cost.into(), ..Cost::default() },
            Self::Argon2 { m, t, .. } => memory(u64::from(m) * 1024, t.into()),
            Self::Scrypt { log_n, r, p } => memory(scrypt_memory(log_n, r, p, 0), p.into()),
            #[cfg(feature = "foreign")]
            Self::Yescrypt { log_n, r, p, t } => {
                memory(scrypt_memory(log_n, r, p, 12 << 10), u64::from(p) * (u64::from(t) + 1))
            }
            #[cfg(feature = "foreign")]
            Self::Crypt { rounds: n, .. } => rounds(n.into()),
        }
    }

    pub(in crate::password) fn standing(&self) -> Standing {
        let meets = match *self {
            Self::Pbkdf2 { digest, rounds } => rounds >= pbkdf2_minimum(digest),
            Self::Bcrypt { cost, .. } => cost >= 10,
            Self::Argon2 { variant, m, t, .. } => {
                let fewest_passes = match variant {
                    argon2::Algorithm::Argon2id => 1,
                    argon2::Algorithm::Argon2i => 3,
                    argon2::Algorithm::Argon2d => return Standing::BelowMinimum,
                };
                let listed = [(47104, 1), (19456, 2), (12288, 3), (9216, 4), (7168, 5)];
                t >= fewest_passes && listed.iter().any(|&(kib, passes)| m >= kib && t >= passes)
            }
            Self::Scrypt { log_n, r, p } => scrypt_meets(log_n, r, p),
            // OWASP lists no figure for yescrypt, so it is held to that of its ancestor.
            #[cfg(feature = "foreign")]
            Self::Yescrypt { log_n, r, t, .. } => scrypt_meets(log_n, r, t.saturating_add(1)),
            _ => return Standing::Weak,
        };
        if meets { Standing::MeetsMinimum } else { Standing::BelowMinimum }
    }

    /// Whether this is the same algorithm as `old`, with less time or less memory.
    pub(in crate::password) fn is_cheaper_than(&self, old: &Self) -> bool {
        match (*self, *old) {
            // Each digest's rounds count in proportion to its minimum.
            (Self::Pbkdf2 { digest: a, rounds: new }, Self::Pbkdf2 { digest: b, rounds: old }) => {
                u64::from(new) * u64::from(pbkdf2_minimum(b))
                    < u64::from(old) * u64::from(pbkdf2_minimum(a))
            }
            _ if std::mem::discriminant(self) == std::mem::discriminant(old) => {
                let (new, old) = (self.cost(0), old.cost(0));
                new.bcrypt < old.bcrypt
                    || new.memory < old.memory
                    || new.memory_work < old.memory_work
                    || new.rounds < old.rounds
            }
            _ => false,
        }
    }

    /// The cost in the algorithm's own terms.
    pub(in crate::password) fn describe(&self) -> String {
        match *self {
            Self::Plain => "none".to_owned(),
            Self::Digest { rounds, .. } | Self::Pbkdf2 { rounds, .. } => format!("rounds={rounds}"),
            Self::Bcrypt { cost, .. } => format!("cost={cost}"),
            Self::Argon2 { m, t, p, .. } => format!("m={m},t={t},p={p}"),
            Self::Scrypt { log_n, r, p } => format!("N={},r={r},p={p}", 1u64 << log_n),
            #[cfg(feature = "foreign")]
            Self::Yescrypt { log_n, r, p, t } => format!("N={},r={r},p={p},t={t}", 1u64 << log_n),
            #[cfg(feature = "foreign")]
            Self::Crypt { rounds, .. } => format!("rounds={rounds}"),
        }
    }
}

/// The table, and the other buffers in whole MiB: they matter only when r or p is extreme, and a
/// table of exactly the limit should pass.
fn scrypt_memory(log_n: u32, r: u32, p: u32, per_lane: u64) -> u64 {
    let (block, p) = (128 * u64::from(r), u64::from(p));
    let buffers = block.saturating_mul(p + 2).saturating_add(per_lane * p);
    block.saturating_mul(1 << log_n).saturating_add(buffers / MIB * MIB)
}

fn scrypt_meets(log_n: u32, r: u32, passes: u32) -> bool {
    let table = (128 * u64::from(r)).saturating_mul(1 << log_n);
    let listed = [(128, 1), (64, 2), (32, 3), (16, 5), (8, 10)];
    listed.iter().any(|&(mib, p)| table >= mib * MIB && passes >= p)
}

fn pbkdf2_minimum(digest: Digest) -> u32 {
    match digest {
        Digest::Sha384 | Digest::Sha512 => 220_000,
        Digest::Sha224 | Digest::Sha256 => 600_000,
        Digest::Md4 | Digest::Md5 | Digest::Sha1 => 1_400_000,
    }
}
