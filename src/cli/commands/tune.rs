use std::time::Duration;

use crate::password::{Standing, Trial, TuneAlgorithm, Tuner};
use clap::ValueEnum;
use serde_json::{Map, Value, json};

use crate::cli::terminal::{Outcome, Result, output};

/// Measure this machine, and print the strongest settings within a target time
#[derive(clap::Args)]
#[command(after_help = "\
Examples (run it on production hardware, while that is otherwise idle):
  saltspring tune
  saltspring tune --algorithm argon2 --target 250ms --max-memory 64MiB --json")]
pub struct Args {
    /// The algorithm to tune
    #[arg(long, value_enum, default_value_t = Algorithm::Argon2)]
    algorithm: Algorithm,
    /// The longest that one hash may take, in ms or s
    #[arg(long, default_value = "500ms", value_parser = duration)]
    target: Duration,
    /// The most memory that one hash may take, in KiB, MiB or GiB
    #[arg(long, value_name = "SIZE", default_value = "128MiB", value_parser = size)]
    max_memory: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Algorithm {
    #[value(alias = "argon2id")]
    Argon2,
    Bcrypt,
    Scrypt,
    Pbkdf2,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let (algorithm, name) = match args.algorithm {
        Algorithm::Argon2 => (TuneAlgorithm::Argon2, "argon2"),
        Algorithm::Bcrypt => (TuneAlgorithm::Bcrypt, "bcrypt"),
        Algorithm::Scrypt => (TuneAlgorithm::Scrypt, "scrypt"),
        Algorithm::Pbkdf2 => (TuneAlgorithm::Pbkdf2, "pbkdf2"),
    };
    let mut trials = Vec::new();
    let tuner = Tuner::new(algorithm).target(args.target).max_memory_bytes(args.max_memory);
    let best = tuner.run_with_progress(|trial| {
        output::note(format_args!("measured {}: {:.1} ms", trial.cost(), millis(trial)));
        trials.push(trial.clone());
    })?;
    trials.sort_by_key(Trial::time);
    if best.standing() != Standing::MeetsMinimum {
        output::note("warning: this is below OWASP's minimum; allow more time or memory");
    }

    if args.json {
        let mut report = describe(&best);
        report["algorithm"] = name.into();
        report["target_ms"] = (args.target.as_secs_f64() * 1e3).into();
        report["rust"] = best.rust_code().into();
        report["rust_delegating"] = best.delegating_rust_code().into();
        report["toml"] = best.settings_toml().into();
        report["trials"] = trials.iter().map(describe).collect();
        return output::line(report);
    }
    let mut text = format!("  {:<24}{:>11}  {}\n", "cost", "time", "logins a second a core");
    for trial in &trials {
        let (cost, time) = (trial.cost(), millis(trial));
        let mark = if cost == best.cost() { '*' } else { ' ' };
        text += &format!("{mark} {cost:<24}{time:>8.1} ms  {:>8.1}\n", 1e3 / time);
    }
    output::line(format_args!(
        "{text}\nIn Rust:\n\nuse saltspring::password::*;\n\nlet encoder = {};\n\nIn a settings file:\n\n{}",
        best.delegating_rust_code(),
        best.settings_toml()
    ))
}

fn describe(trial: &Trial) -> Value {
    let cost = trial.cost();
    let settings: Map<_, _> = cost
        .split(',')
        .filter_map(|pair| pair.split_once('='))
        .map(|(name, value)| (name.to_owned(), value.parse::<u64>().ok().into()))
        .collect();
    json!({
        "cost": cost,
        "settings": settings,
        "time_ms": millis(trial),
        "logins_per_second_per_core": 1e3 / millis(trial),
        "memory_bytes": trial.memory_bytes(),
        "standing": output::standing_key(trial.standing()),
    })
}

fn millis(trial: &Trial) -> f64 {
    trial.time().as_secs_f64() * 1e3
}

fn duration(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = quantity(text, &[("ms", 1e-3), ("s", 1.0)]);
    seconds
        .and_then(|s| Duration::try_from_secs_f64(s).ok())
        .ok_or("give a time such as 500ms or 1s")
}

fn size(text: &str) -> std::result::Result<u64, &'static str> {
    let bytes = quantity(text, &[("kib", 1024.0), ("mib", 1_048_576.0), ("gib", 1_073_741_824.0)]);
    bytes.map(|bytes| bytes as u64).ok_or("give a size such as 64MiB or 1GiB")
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let (number, scale) =
        units.iter().find_map(|(unit, scale)| Some((text.strip_suffix(unit)?, scale)))?;
    number.trim().parse::<f64>().ok().filter(|n| n.is_finite() && *n > 0.0).map(|n| n * scale)
}
