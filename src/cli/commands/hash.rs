use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::Settings;
use crate::password::{DelegatingPasswordEncoder, Rating};
use crate::prelude::*;

use crate::cli::secrets::passwords::login_password;
use crate::cli::terminal::{Outcome, output};

/// Hash a password, from a prompt or standard input, and print the value to store
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  saltspring hash
  printf %s \"$PASSWORD\" | saltspring hash --id bcrypt")]
pub struct Args {
    /// Write this Spring id, with Spring's settings [default: Argon2id at OWASP's minimum]
    #[arg(long)]
    id: Option<String>,
    /// Allow a weak id, such as noop or MD5
    #[arg(long)]
    insecure: bool,
    /// Write what the service with this settings file does, or its encoder for --id
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let mut encoder = match (&args.settings, &args.id) {
        (Some(path), _) => Settings::from_file(path)?.encoder(),
        (None, Some(_)) => DelegatingPasswordEncoder::spring(),
        (None, None) => DelegatingPasswordEncoder::recommended(),
    };
    if let Some(id) = &args.id {
        encoder = encoder.to_builder().encode_with(id).build()?;
        if !args.insecure && encoder.describe_new()?.rating == Rating::Weak {
            bail!("{id} is weak: leave out --id, or add --insecure");
        }
    }
    output::stored(&encoder.encode_bytes(&login_password(true)?)?)
}
