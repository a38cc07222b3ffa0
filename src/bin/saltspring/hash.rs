use saltspring::password::DelegatingPasswordEncoder;
use saltspring::prelude::*;

use crate::{Outcome, Result, input, output};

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
}

pub fn run(args: &Args) -> Result<Outcome> {
    let mut encoder = DelegatingPasswordEncoder::recommended();
    if let Some(id) = &args.id {
        let is_weak = encoder.to_builder().encode_with(id).build().is_err();
        encoder = DelegatingPasswordEncoder::spring().to_builder().encode_with(id).build()?;
        if is_weak && !args.insecure {
            return Err(format!("{id} is weak: leave out --id, or add --insecure").into());
        }
    }
    output::line(encoder.encode_bytes(&input::login_password(true)?)?)
}
