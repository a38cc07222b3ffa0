//! `tune`: measures this machine, and prints the result as a table, as Rust and as settings.

use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use clap::ValueEnum;
use serde_json::{Map, Value, json};

use crate::cli::terminal::{Outcome, output};
use crate::password::{Rating, Trial, TuneAlgorithm, TunedParameters, Tuner};
use crate::settings::model::{Encoder, Model};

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
    #[arg(long, default_value = "500ms", value_parser = humantime::parse_duration)]
    target: Duration,
    /// The most memory that one hash may take, in KiB, MiB or GiB
    #[arg(long, value_name = "SIZE", default_value = "128MiB")]
    max_memory: ByteSize,
    /// Print JSON
    ///
    /// It has `algorithm`, `target_ms`, `rust`, `rust_delegating`, `toml` and `trials`. The choice and
    /// each trial also have `cost`, `settings`, `time_ms`, `logins_per_second_per_core`, `memory_bytes`
    /// and `standing`.
    #[arg(long, verbatim_doc_comment)]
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
    let tuner =
        Tuner::new(algorithm).target(args.target).max_memory_bytes(args.max_memory.as_u64());
    let best = tuner.run_with_progress(|trial| {
        output::note(format_args!("measured {}: {:.1} ms", trial.cost(), millis(trial)));
        trials.push(trial.clone());
    })?;
    trials.sort_by_key(Trial::time);
    if best.rating() != Rating::MeetsMinimum {
        output::note("warning: this is below OWASP's minimum; allow more time or memory");
    }
    let (id, encoder) = encoder_table(best.parameters);
    let rust = format!(
        "DelegatingPasswordEncoder::builder()\n    .encoder({id:?}, {})\n    .encode_with({id:?})\n    .build()?",
        best.rust_code()
    );
    let model = Model {
        encode_with: Some(id.as_str().into()),
        encoders: [(id, encoder)].into(),
        ..Model::default()
    };
    let toml = model.to_toml()?;
    let toml = toml.trim_end();

    if args.json {
        let mut report = describe(&best);
        report["algorithm"] = name.into();
        report["target_ms"] = (args.target.as_secs_f64() * 1e3).into();
        report["rust"] = best.rust_code().into();
        report["rust_delegating"] = rust.into();
        report["toml"] = toml.into();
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
        "{text}\nIn Rust:\n\nuse saltspring::password::*;\n\nlet encoder = {rust};\n\nIn a settings file:\n\n{toml}"
    ))
}

/// The id to write with, and its table in the settings.
fn encoder_table(parameters: TunedParameters) -> (String, Encoder) {
    let empty = Encoder::default();
    match parameters {
        TunedParameters::Argon2 { m, t } => {
            ("argon2".into(), Encoder { memory_kib: Some(m), iterations: Some(t), ..empty })
        }
        TunedParameters::Bcrypt { cost } => {
            ("bcrypt".into(), Encoder { strength: Some(cost), ..empty })
        }
        TunedParameters::Scrypt { log_n, p } => {
            ("scrypt".into(), Encoder { cpu_cost: Some(1 << log_n), parallelism: Some(p), ..empty })
        }
        // PBKDF2's text holds no settings, so new ones need a new id.
        TunedParameters::Pbkdf2 { rounds } => {
            let like = Some("pbkdf2@SpringSecurity_v5_8".into());
            (format!("pbkdf2-{rounds}"), Encoder { like, iterations: Some(rounds), ..empty })
        }
    }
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
        "standing": output::rating_key(trial.rating()),
    })
}

fn millis(trial: &Trial) -> f64 {
    trial.time().as_secs_f64() * 1e3
}
