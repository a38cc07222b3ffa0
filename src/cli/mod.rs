//! The `saltspring` command. It holds no cryptography of its own.
//!
//! Each part uses only those before it:
//!
//! 1. `terminal/` does input and output, `secrets/` reads private files, and `ciphers/` encrypts in any scheme.
//! 2. `tables/` has the one model of a row, and the readers and writers of exports, changes files and databases.
//! 3. `jobs/` runs every pass over a table, and parses no arguments.
//! 4. `flags/` has the shared flags, and `commands/` has one module for each subcommand. No subcommand uses
//!    another.

mod ciphers;
mod commands;
mod flags;
mod jobs;
mod secrets;
mod tables;
mod terminal;

/// The readers that the fuzzers feed.
#[cfg(fuzzing)]
pub mod fuzzing {
    pub use super::ciphers::setting;
    pub use super::tables::{changes, exports, rows};
}

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use commands::*;
use terminal::{Outcome, input, output};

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
    #[cfg(feature = "db")]
    Check(check::Args),
    #[cfg(feature = "db")]
    Sync(sync::Args),
    Reencrypt(reencrypt::Args),
    Reindex(reindex::Args),
    #[cfg(feature = "db")]
    Apply(apply::Args),
    Completions(completions::Args),
}

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        // It quotes the arguments, and has colours of its own.
        Err(error) if error.use_stderr() && has_controls() => {
            output::note(error.to_string().trim_end());
            return ExitCode::from(2);
        }
        Err(error) => error.exit(),
    };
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
        #[cfg(feature = "db")]
        Command::Check(args) => check::run(&args),
        #[cfg(feature = "db")]
        Command::Sync(args) => sync::run(&args),
        Command::Reencrypt(args) => reencrypt::run(&args),
        Command::Reindex(args) => reindex::run(&args),
        #[cfg(feature = "db")]
        Command::Apply(args) => apply::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    };
    ExitCode::from(match outcome {
        Ok(Outcome::Success) => 0,
        Ok(Outcome::Negative) => 1,
        // Only the outermost error is asked, as a closed pipe under a context is not standard output.
        Err(error) if (*error).downcast_ref().is_some_and(output::is_closed_pipe) => 0,
        Err(error) => {
            output::note(format_args!("error: {error:#}"));
            2
        }
    })
}

fn has_controls() -> bool {
    std::env::args_os().any(|argument| argument.to_string_lossy().contains(output::is_control))
}
