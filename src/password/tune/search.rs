//! The search for a setting. It counts in units of work, to which time is roughly proportional.

use std::time::Duration;

use super::{Trial, TuneAlgorithm, Tuner};
use crate::password::limits::DEFAULT_COST;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Setting {
    Argon2 { m: u32, t: u32 },
    Bcrypt { cost: u32 },
    Scrypt { log_n: u32, p: u32 },
    Pbkdf2 { rounds: u32 },
}

/// Leaves a little room, so that noise seldom carries the result over the target.
const AIM: f64 = 0.95;
const CLOSE_ENOUGH: f64 = 0.88;
const MAX_TRIALS: usize = 24;

pub(super) fn strongest(
    tuner: &Tuner,
    mut measure: impl FnMut(Setting) -> Result<Duration>,
) -> Result<Trial> {
    let cap_kib = tuner.max_memory.min(DEFAULT_COST.memory) / 1024;
    if cap_kib < 8 && matches!(tuner.algorithm, TuneAlgorithm::Argon2 | TuneAlgorithm::Scrypt) {
        return Err(Error::config("the memory cap is under 8 KiB: raise it"));
    }
    let mut trials: Vec<Trial> = Vec::new();
    let mut work = match tuner.algorithm {
        TuneAlgorithm::Bcrypt => 64,
        _ => 4096,
    };
    while trials.len() < MAX_TRIALS {
        let setting = Setting::within(tuner.algorithm, work, cap_kib);
        if trials.iter().any(|trial| trial.setting == setting) {
            break;
        }
        let time = measure(setting)?;
        trials.push(Trial { setting, time });
        let share = time.as_secs_f64() / tuner.target.as_secs_f64();
        if (CLOSE_ENOUGH..=1.0).contains(&share) {
            break;
        }
        // Small settings run from the cache and predict large ones badly, so grow in steps.
        let aim = if tuner.algorithm == TuneAlgorithm::Bcrypt { 1.0 } else { AIM };
        work = (setting.work() as f64 * (aim / share).min(4.0)) as u64;
    }
    let fitting = trials.into_iter().filter(|trial| trial.time <= tuner.target);
    fitting.max_by_key(|trial| trial.setting.work()).ok_or_else(|| {
        let target = tuner.target;
        Error::config(format!("even the cheapest setting takes over {target:?}: raise the target"))
    })
}

impl Setting {
    /// The strongest setting of at most `work`, within the cap and the default limits.
    fn within(algorithm: TuneAlgorithm, work: u64, cap_kib: u64) -> Self {
        let kib = work.clamp(8, DEFAULT_COST.memory_work / 1024);
        match algorithm {
            TuneAlgorithm::Argon2 => {
                // All the memory if that leaves little time unused; else one more pass over less.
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

    /// Rounds, or KiB times passes.
    fn work(self) -> u64 {
        match self {
            Self::Argon2 { m, t } => u64::from(m) * u64::from(t),
            Self::Bcrypt { cost } => 1 << cost,
            Self::Scrypt { log_n, p } => u64::from(p) << log_n,
            Self::Pbkdf2 { rounds } => rounds.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A machine on which a unit of work takes `nanos`.
    fn tune(tuner: Tuner, nanos: u64) -> Result<Setting> {
        strongest(&tuner, |setting| Ok(Duration::from_nanos(setting.work() * nanos)))
            .map(|t| t.setting)
    }

    #[test]
    fn it_fills_the_target_without_passing_it() {
        let tuner = Tuner::new;
        assert_eq!(tune(tuner(TuneAlgorithm::Bcrypt), 60_000), Ok(Setting::Bcrypt { cost: 13 }));
        assert_eq!(
            tune(tuner(TuneAlgorithm::Pbkdf2), 90),
            Ok(Setting::Pbkdf2 { rounds: 5_277_000 })
        );
        assert_eq!(
            tune(tuner(TuneAlgorithm::Argon2), 1000),
            Ok(Setting::Argon2 { m: 115 << 10, t: 4 })
        );
        assert_eq!(
            tune(tuner(TuneAlgorithm::Scrypt), 1500),
            Ok(Setting::Scrypt { log_n: 17, p: 2 })
        );
    }

    #[test]
    fn it_keeps_to_the_cap_and_the_default_limits() {
        let capped = Tuner::new(TuneAlgorithm::Scrypt).max_memory_bytes(20 << 20);
        assert_eq!(tune(capped, 1500), Ok(Setting::Scrypt { log_n: 14, p: 19 }));
        let tuner = Tuner::new(TuneAlgorithm::Argon2);
        assert_eq!(tune(tuner, 3400), Ok(Setting::Argon2 { m: 128 << 10, t: 1 }));
        let endless = |algorithm| Tuner::new(algorithm).target(Duration::MAX);
        assert_eq!(tune(endless(TuneAlgorithm::Bcrypt), 1), Ok(Setting::Bcrypt { cost: 16 }));
        assert_eq!(
            tune(endless(TuneAlgorithm::Argon2), 1),
            Ok(Setting::Argon2 { m: 128 << 10, t: 64 })
        );
    }

    #[test]
    fn an_impossible_target_or_cap_is_an_error() {
        assert!(tune(Tuner::new(TuneAlgorithm::Bcrypt).target(Duration::ZERO), 1).is_err());
        assert!(tune(Tuner::new(TuneAlgorithm::Argon2).max_memory_bytes(0), 1).is_err());
    }
}
