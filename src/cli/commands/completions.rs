use anyhow::Result;

use crate::cli::terminal::{Outcome, output};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  source <(saltspring completions bash)
  saltspring completions fish > ~/.config/fish/completions/saltspring.fish")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "saltspring", &mut script);
    output::bytes(&script)
}
