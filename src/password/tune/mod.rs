//! Choosing a cost by measuring this machine.

mod search;

use std::sync::Arc;
use std::time::Duration;

use search::Setting;

use super::algorithms::{Argon2, Bcrypt, Digest, Kdf, Pbkdf2, Scrypt};
use super::{
    Argon2PasswordEncoder, BcryptPasswordEncoder, PasswordEncoder, Pbkdf2PasswordEncoder,
    ScryptPasswordEncoder, Standing,
};
use crate::Result;

/// Finds the strongest settings that this machine computes within a target time.
///
/// Run it once on production hardware, in a release build, and write the result into your code:
/// tuning at start-up would give every instance other settings.
///
/// ```
/// use std::time::Duration;
/// use saltspring::password::{TuneAlgorithm, Tuner};
///
/// let best = Tuner::new(TuneAlgorithm::Argon2).target(Duration::from_millis(50)).run()?;
/// println!("{} takes {:?}: {}", best.cost(), best.time(), best.rust_code());
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Tuner {
    algorithm: TuneAlgorithm,
    target: Duration,
    max_memory: u64,
}

/// What a [`Tuner`] tunes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TuneAlgorithm {
    /// Argon2id with one lane: memory up to the cap, then passes.
    Argon2,
    /// bcrypt's strength.
    Bcrypt,
    /// scrypt with r=8: N up to the cap, then p.
    Scrypt,
    /// The rounds of PBKDF2-HMAC-SHA256.
    Pbkdf2,
}

/// One setting, and how long a hash took with it.
#[derive(Clone, Debug)]
pub struct Trial {
    setting: Setting,
    time: Duration,
}

impl Tuner {
    /// Aims at 500 ms and at most 128 MiB a hash.
    pub fn new(algorithm: TuneAlgorithm) -> Self {
        Self { algorithm, target: Duration::from_millis(500), max_memory: 128 << 20 }
    }

    /// The longest that one hash may take.
    pub fn target(self, target: Duration) -> Self {
        Self { target, ..self }
    }

    /// The most memory that one hash may take. Every concurrent login takes that much.
    pub fn max_memory_bytes(self, max_memory: u64) -> Self {
        Self { max_memory, ..self }
    }

    /// Measures for some ten to twenty times the target. The result stays within the default
    /// [`Limits`](super::Limits), so that every other encoder reads its hashes.
    ///
    /// # Errors
    /// [`InvalidConfig`](crate::ErrorKind::InvalidConfig) if no setting fits.
    pub fn run(&self) -> Result<Trial> {
        self.run_with_progress(|_| ())
    }

    /// As [`run`](Self::run), and shows `progress` each trial as it ends.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_with_progress(&self, mut progress: impl FnMut(&Trial)) -> Result<Trial> {
        search::strongest(self, |setting| {
            let trial = Trial { setting, time: median_time(&*setting.encoder()?)? };
            progress(&trial);
            Ok(trial.time)
        })
    }
}

impl Trial {
    /// The median time of three hashes.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The setting in the algorithm's own terms, such as `m=65536,t=3,p=1`.
    pub fn cost(&self) -> String {
        self.setting.kdf().describe()
    }

    /// The memory of one hash.
    pub fn memory_bytes(&self) -> u64 {
        self.setting.kdf().cost(0).memory
    }

    /// How the setting stands against OWASP's minimum.
    pub fn standing(&self) -> Standing {
        self.setting.kdf().standing()
    }

    /// A Rust expression that builds the encoder.
    pub fn rust_code(&self) -> String {
        let (encoder, settings) = match self.setting {
            Setting::Argon2 { m, t } => ("Argon2", format!("memory_kib({m}).iterations({t})")),
            Setting::Bcrypt { cost } => ("Bcrypt", format!("strength({cost})")),
            Setting::Scrypt { log_n, p } => {
                ("Scrypt", format!("cpu_cost(1 << {log_n}).parallelism({p})"))
            }
            Setting::Pbkdf2 { rounds } => ("Pbkdf2", format!("iterations({rounds})")),
        };
        format!("{encoder}PasswordEncoder::builder().{settings}.build()?")
    }

    /// A Rust expression that builds a whole delegating encoder, which writes with this setting and
    /// reads all that [`recommended`](super::DelegatingPasswordEncoder::recommended) does.
    pub fn delegating_rust_code(&self) -> String {
        let (id, own) = (self.setting.id(), self.rust_code());
        format!(
            "DelegatingPasswordEncoder::builder()\n    .encoder({id:?}, {own})\n    .encode_with({id:?})\n    .build()?"
        )
    }

    /// The lines of a settings file that make this the writing encoder.
    pub fn settings_toml(&self) -> String {
        let keys = match self.setting {
            Setting::Argon2 { m, t } => format!("memory_kib = {m}\niterations = {t}"),
            Setting::Bcrypt { cost } => format!("strength = {cost}"),
            Setting::Scrypt { log_n, p } => {
                format!("cpu_cost = {}\nparallelism = {p}", 1u64 << log_n)
            }
            Setting::Pbkdf2 { rounds } => {
                format!("like = \"pbkdf2@SpringSecurity_v5_8\"\niterations = {rounds}")
            }
        };
        let id = self.setting.id();
        format!("encode_with = \"{id}\"\n\n[encoders.{id}]\n{keys}")
    }

    /// The encoder with this setting.
    ///
    /// # Errors
    /// If its builder refuses the setting.
    pub fn encoder(&self) -> Result<Arc<dyn PasswordEncoder>> {
        self.setting.encoder()
    }
}

impl Setting {
    fn id(self) -> String {
        match self {
            Self::Argon2 { .. } => "argon2".to_owned(),
            Self::Bcrypt { .. } => "bcrypt".to_owned(),
            Self::Scrypt { .. } => "scrypt".to_owned(),
            // Its text holds no settings, so new ones need a new id.
            Self::Pbkdf2 { rounds } => format!("pbkdf2-{rounds}"),
        }
    }

    fn encoder(self) -> Result<Arc<dyn PasswordEncoder>> {
        Ok(match self {
            Self::Argon2 { m, t } => {
                Arc::new(Argon2PasswordEncoder::builder().memory_kib(m).iterations(t).build()?)
            }
            Self::Bcrypt { cost } => {
                Arc::new(BcryptPasswordEncoder::builder().strength(cost).build()?)
            }
            Self::Scrypt { log_n, p } => Arc::new(
                ScryptPasswordEncoder::builder().cpu_cost(1 << log_n).parallelism(p).build()?,
            ),
            Self::Pbkdf2 { rounds } => {
                Arc::new(Pbkdf2PasswordEncoder::builder().iterations(rounds).build()?)
            }
        })
    }

    fn kdf(self) -> Kdf {
        match self {
            Self::Argon2 { m, t } => Argon2::id(m, t, 1).into(),
            Self::Bcrypt { cost } => Bcrypt::new(cost).into(),
            Self::Scrypt { log_n, p } => Scrypt { log_n, r: 8, p }.into(),
            Self::Pbkdf2 { rounds } => Pbkdf2 { digest: Digest::Sha256, rounds }.into(),
        }
    }
}

fn median_time(encoder: &dyn PasswordEncoder) -> Result<Duration> {
    let mut times = [Duration::ZERO; 3];
    for time in &mut times {
        let start = crate::clock::now()?;
        encoder.encode("a password to time")?;
        *time = start.elapsed();
    }
    times.sort();
    Ok(times[1])
}
