use super::Kdf;
use crate::password::fields::CUT_SHORT;
use crate::password::hash::MIN_DIGEST_LENGTH;

impl Kdf {
    /// Says why these settings cannot be computed with a salt and a digest of these lengths.
    pub(in crate::password) fn validate(&self, salt: usize, length: usize) -> Result<(), String> {
        let require = |holds: bool, rule: &str| if holds { Ok(()) } else { Err(rule.to_owned()) };
        let exactly = |size| require(length == size, "its digest has the wrong length");
        if *self == Self::Plain {
            return require(salt == 0, "it has a salt");
        }
        if length < MIN_DIGEST_LENGTH {
            return Err(format!("its digest has under {MIN_DIGEST_LENGTH} bytes; {CUT_SHORT}"));
        }
        match *self {
            Self::Plain => Ok(()),
            Self::Digest { digest, rounds, .. } => {
                require(rounds > 0, "it has no rounds").and(exactly(digest.size()))
            }
            Self::Pbkdf2 { rounds, .. } => require(rounds > 0, "it has no rounds"),
            Self::Bcrypt { cost, .. } => {
                require(matches!(cost, 0 | 4..=31), "its cost is not from 4 to 31")?;
                require(salt == 16, "its salt is not 16 bytes").and(exactly(23))
            }
            Self::Argon2 { m, t, p, .. } => {
                require(t > 0, "t must be at least 1")?;
                require((1..1 << 24).contains(&p), "p must be from 1 to 2^24 - 1")?;
                require(m / 8 >= p, "m must be at least 8 times p")?;
                require(salt >= 8, "its salt has under 8 bytes")
            }
            Self::Scrypt { log_n, r, p } => scrypt_shape(log_n, r, p),
            #[cfg(feature = "foreign")]
            Self::Yescrypt { log_n, r, p, .. } => {
                scrypt_shape(log_n, r, p)?;
                require((1 << log_n) / u64::from(p) >= 4, "N must be at least 4 times p")?;
                exactly(32)
            }
            #[cfg(feature = "foreign")]
            Self::Crypt { kind, rounds } => {
                require(kind.rounds().contains(&rounds), "its round count is out of range")?;
                require(salt <= kind.max_salt(), "its salt is too long").and(exactly(kind.size()))
            }
        }
    }
}

fn scrypt_shape(log_n: u32, r: u32, p: u32) -> Result<(), String> {
    if (1..64).contains(&log_n) && (1..1 << 30).contains(&(u64::from(r) * u64::from(p))) {
        return Ok(());
    }
    Err("N must be from 2 to 2^63, and r times p from 1 to 2^30 - 1".to_owned())
}
