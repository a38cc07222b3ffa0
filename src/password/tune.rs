//! Choosing a cost by measuring this machine.
//!
//! The search counts in units of work, to which time is roughly proportional.

use std::sync::Arc;
use std::time::Duration;

use super::algorithms::{Argon2, Bcrypt, Digest, Kdf, Pbkdf2, Scrypt};
use super::limits::DEFAULT_COST;
use super::{
    Argon2PasswordEncoder, BcryptPasswordEncoder, PasswordEncoder, Pbkdf2PasswordEncoder,
    ScryptPasswordEncoder,
};
use crate::{Error, Result};

/// The share of the target to aim at, so that noise seldom carries the result over it.
const AIM: f64 = 0.95;
/// The search ends at a trial that takes this share of the target.
const CLOSE_ENOUGH: f64 = 0.88;
const MAX_TRIALS: usize = 24;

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
    pub(crate) parameters: Parameters,
    time: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Parameters {
    Argon2 { m: u32, t: u32 },
    Bcrypt { cost: u32 },
    Scrypt { log_n: u32, p: u32 },
    Pbkdf2 { rounds: u32 },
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
    pub(crate) fn run_with_progress(&self, mut progress: impl FnMut(&Trial)) -> Result<Trial> {
        self.search(|parameters| {
            let trial = Trial { parameters, time: median_time(&*parameters.encoder()?)? };
            progress(&trial);
            Ok(trial.time)
        })
    }

    fn search(&self, mut measure: impl FnMut(Parameters) -> Result<Duration>) -> Result<Trial> {
        let cap_kib = self.max_memory.min(DEFAULT_COST.memory) / 1024;
        if cap_kib < 8 && matches!(self.algorithm, TuneAlgorithm::Argon2 | TuneAlgorithm::Scrypt) {
            return Err(Error::config("the memory cap is under 8 KiB: raise it"));
        }
        let mut trials: Vec<Trial> = Vec::new();
        let mut work = match self.algorithm {
            TuneAlgorithm::Bcrypt => 64,
            _ => 4096,
        };
        while trials.len() < MAX_TRIALS {
            let parameters = Parameters::within(self.algorithm, work, cap_kib);
            if trials.iter().any(|trial| trial.parameters == parameters) {
                break;
            }
            let time = measure(parameters)?;
            trials.push(Trial { parameters, time });
            let share = time.as_secs_f64() / self.target.as_secs_f64();
            if (CLOSE_ENOUGH..=1.0).contains(&share) {
                break;
            }
            // Small settings run from the cache and predict large ones badly, so grow in steps.
            let aim = if self.algorithm == TuneAlgorithm::Bcrypt { 1.0 } else { AIM };
            work = (parameters.work() as f64 * (aim / share).min(4.0)) as u64;
        }
        let fitting = trials.into_iter().filter(|trial| trial.time <= self.target);
        fitting.max_by_key(|trial| trial.parameters.work()).ok_or_else(|| {
            let target = self.target;
            Error::config(format!(
                "even the cheapest setting takes over {target:?}: raise the target"
            ))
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
        self.parameters.kdf().describe()
    }

    /// The memory of one hash.
    #[cfg(feature = "cli")]
    pub(crate) fn memory_bytes(&self) -> u64 {
        self.parameters.kdf().cost(0).memory
    }

    /// How the setting compares with OWASP's minimum.
    #[cfg(feature = "cli")]
    pub(crate) fn rating(&self) -> super::Rating {
        self.parameters.kdf().rating()
    }

    /// A Rust expression that builds the encoder.
    pub fn rust_code(&self) -> String {
        let (encoder, settings) = match self.parameters {
            Parameters::Argon2 { m, t } => ("Argon2", format!("memory_kib({m}).iterations({t})")),
            Parameters::Bcrypt { cost } => ("Bcrypt", format!("strength({cost})")),
            Parameters::Scrypt { log_n, p } => {
                ("Scrypt", format!("cpu_cost(1 << {log_n}).parallelism({p})"))
            }
            Parameters::Pbkdf2 { rounds } => ("Pbkdf2", format!("iterations({rounds})")),
        };
        format!("{encoder}PasswordEncoder::builder().{settings}.build()?")
    }

    /// The encoder with this setting.
    ///
    /// # Errors
    /// If its builder refuses the setting.
    pub fn encoder(&self) -> Result<Arc<dyn PasswordEncoder>> {
        self.parameters.encoder()
    }
}

impl Parameters {
    /// The strongest setting of at most `work`, within the cap and the default limits.
    fn within(algorithm: TuneAlgorithm, work: u64, cap_kib: u64) -> Self {
        let kib = work.clamp(8, DEFAULT_COST.memory_work / 1024);
        match algorithm {
            TuneAlgorithm::Argon2 => {
                // It takes all the memory if that leaves little time unused, and otherwise makes one
                // more pass over less.
                let t =
                    if kib % cap_kib * 10 <= kib { kib / cap_kib } else { kib.div_ceil(cap_kib) };
                let m = (kib / t).clamp(8, cap_kib);
                Self::Argon2 {
                    m: (if m >= 16 << 10 { m / 1024 * 1024 } else { m }) as u32,
                    t: t as u32,
                }
            }
            TuneAlgorithm::Bcrypt => {
                Self::Bcrypt { cost: work.clamp(16, 1 << DEFAULT_COST.bcrypt).ilog2() }
            }
            TuneAlgorithm::Scrypt => {
                let log_n = kib.min(cap_kib).ilog2();
                Self::Scrypt { log_n, p: (kib >> log_n).min(255) as u32 }
            }
            TuneAlgorithm::Pbkdf2 => {
                let rounds = work.clamp(1, DEFAULT_COST.rounds) as u32;
                Self::Pbkdf2 {
                    rounds: if rounds >= 100_000 { rounds / 1000 * 1000 } else { rounds },
                }
            }
        }
    }

    /// The work is the rounds, or the KiB times the passes.
    fn work(self) -> u64 {
        match self {
            Self::Argon2 { m, t } => u64::from(m) * u64::from(t),
            Self::Bcrypt { cost } => 1 << cost,
            Self::Scrypt { log_n, p } => u64::from(p) << log_n,
            Self::Pbkdf2 { rounds } => rounds.into(),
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Tunes for a machine on which a unit of work takes `nanos`.
    fn tune(tuner: Tuner, nanos: u64) -> Result<Parameters> {
        tuner
            .search(|parameters| Ok(Duration::from_nanos(parameters.work() * nanos)))
            .map(|t| t.parameters)
    }

    #[test]
    fn it_fills_the_target_without_passing_it() {
        let tuner = Tuner::new;
        assert_eq!(tune(tuner(TuneAlgorithm::Bcrypt), 60_000), Ok(Parameters::Bcrypt { cost: 13 }));
        assert_eq!(
            tune(tuner(TuneAlgorithm::Pbkdf2), 90),
            Ok(Parameters::Pbkdf2 { rounds: 5_277_000 })
        );
        assert_eq!(
            tune(tuner(TuneAlgorithm::Argon2), 1000),
            Ok(Parameters::Argon2 { m: 115 << 10, t: 4 })
        );
        assert_eq!(
            tune(tuner(TuneAlgorithm::Scrypt), 1500),
            Ok(Parameters::Scrypt { log_n: 17, p: 2 })
        );
    }

    #[test]
    fn it_keeps_to_the_cap_and_the_default_limits() {
        let capped = Tuner::new(TuneAlgorithm::Scrypt).max_memory_bytes(20 << 20);
        assert_eq!(tune(capped, 1500), Ok(Parameters::Scrypt { log_n: 14, p: 19 }));
        let tuner = Tuner::new(TuneAlgorithm::Argon2);
        assert_eq!(tune(tuner, 3400), Ok(Parameters::Argon2 { m: 128 << 10, t: 1 }));
        let endless = |algorithm| Tuner::new(algorithm).target(Duration::MAX);
        assert_eq!(tune(endless(TuneAlgorithm::Bcrypt), 1), Ok(Parameters::Bcrypt { cost: 16 }));
        assert_eq!(
            tune(endless(TuneAlgorithm::Argon2), 1),
            Ok(Parameters::Argon2 { m: 128 << 10, t: 64 })
        );
    }

    #[test]
    fn an_impossible_target_or_cap_is_an_error() {
        assert!(tune(Tuner::new(TuneAlgorithm::Bcrypt).target(Duration::ZERO), 1).is_err());
        assert!(tune(Tuner::new(TuneAlgorithm::Argon2).max_memory_bytes(0), 1).is_err());
    }
}
