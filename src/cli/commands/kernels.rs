use anyhow::Result;

use crate::cli::terminal::{Outcome, output};

/// Print the code that computes each hash on this machine
#[derive(clap::Args)]
#[command(after_help = "\
A kernel is used if the processor has its instructions, and it agrees with the algorithm's
reference crate on a small input. Otherwise that crate does the work. The hashes are the same.

Examples:
  saltspring kernels")]
pub struct Args {}

pub fn run(_: &Args) -> Result<Outcome> {
    let lines: Vec<_> = crate::password::kernels()
        .into_iter()
        .map(|(algorithm, kernel)| format!("{algorithm:15}{}", kernel.unwrap_or("reference crate")))
        .collect();
    output::line(lines.join("\n"))
}
