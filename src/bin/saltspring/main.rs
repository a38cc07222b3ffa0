//! The `saltspring` command. It holds no cryptography of its own.

#[cfg(feature = "db")]
mod apply;
mod audit;
mod changes;
mod cipher;
mod completions;
#[cfg(feature = "db")]
mod db;
mod decrypt;
mod detect;
mod encrypt;
mod hash;
mod input;
mod inspect;
mod kernels;
mod keygen;
mod keyring;
mod location;
mod master;
mod migrate;
mod output;
mod paste;
mod private_file;
mod progress;
mod reencrypt;
mod setup;
mod source;
mod table;
mod tune;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// How a command that did not fail ended.
enum Outcome {
    Success,
    /// No match, or findings.
    Negative,
}

/// Store passwords and encrypt fields, byte-compatible with Spring Security's crypto module.
#[derive(Parser)]
#[command(
    name = "saltspring",
    version,
    after_help = "\
Examples:
  saltspring hash
  saltspring verify '{MD5}5f4dcc3b5aa765d61d8327deb882cf99'
  saltspring audit users.csv

Results go to standard output, all else to standard error. Secrets are never arguments.
Exit status: 0 success or match; 1 no match, or findings; 2 any error."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Hash(hash::Args),
    Verify(verify::Args),
    Inspect(inspect::Args),
    Encrypt(encrypt::Args),
    Decrypt(decrypt::Args),
    Keygen(keygen::Args),
    Keyring(keyring::Args),
    Tune(tune::Args),
    Kernels(kernels::Args),
    Audit(audit::Args),
    Detect(detect::Args),
    Migrate(migrate::Args),
    Reencrypt(reencrypt::Args),
    #[cfg(feature = "db")]
    Apply(apply::Args),
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    if matches!(command, Command::Encrypt(_) | Command::Decrypt(_)) {
        input::hint();
    }
    let outcome = match command {
        Command::Hash(args) => hash::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Encrypt(args) => encrypt::run(&args),
        Command::Decrypt(args) => decrypt::run(&args),
        Command::Keygen(args) => keygen::run(&args),
        Command::Keyring(args) => keyring::run(&args),
        Command::Tune(args) => tune::run(&args),
        Command::Kernels(args) => kernels::run(&args),
        Command::Audit(args) => audit::run(&args),
        Command::Detect(args) => detect::run(&args),
        Command::Migrate(args) => migrate::run(&args),
        Command::Reencrypt(args) => reencrypt::run(&args),
        #[cfg(feature = "db")]
        Command::Apply(args) => apply::run(&args),
        Command::Completions(args) => completions::run(&args),
    };
    ExitCode::from(match outcome {
        Ok(Outcome::Success) => 0,
        Ok(Outcome::Negative) => 1,
        Err(error) if error.downcast_ref().is_some_and(output::is_closed_pipe) => 0,
        Err(error) => {
            output::note(format_args!("error: {error}"));
            2
        }
    })
}
