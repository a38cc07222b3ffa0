use std::path::PathBuf;

use saltspring::ErrorKind;
use saltspring::password::DelegatingPasswordEncoder;

use crate::{Outcome, Result, input, output};

/// Check a password, from a prompt or standard input, against a stored value
#[derive(clap::Args)]
#[command(after_help = "\
Examples (quote the hash, or the shell will change its $ signs):
  saltspring verify '{MD5}5f4dcc3b5aa765d61d8327deb882cf99'
  printf %s \"$PASSWORD\" | saltspring verify --upgrade \"$HASH\"")]
pub struct Args {
    /// The formats to read, and what to upgrade to
    #[arg(long, value_enum, default_value_t = Profile::Any)]
    profile: Profile,
    /// Print the new hash when one is due
    #[arg(long)]
    upgrade: bool,
    /// Open sealed hashes with this keyring, and seal upgrades with it
    #[arg(long, value_name = "FILE")]
    keyring: Option<PathBuf>,
    /// The stored value
    hash: String,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Profile {
    /// Spring's 14 ids; upgrades to bcrypt
    Spring,
    /// Spring's ids but the weak ones; upgrades to Argon2id
    Recommended,
    /// Every known format; upgrades to Argon2id
    Any,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let builder = match args.profile {
        Profile::Spring => DelegatingPasswordEncoder::spring().to_builder(),
        Profile::Recommended => DelegatingPasswordEncoder::builder(),
        Profile::Any => input::any_format(),
    };
    let encoder = input::encoder(builder.upgrades(args.upgrade), args.keyring.as_deref())?;
    // A value that no password could match is reported before one is asked for.
    if let Some(error) = encoder.inspect(&args.hash)?.over_limit {
        return Err(error.into());
    }
    let verified = match encoder.authenticate(input::login_password(false)?, Some(&args.hash)) {
        Err(error) if error.kind() == ErrorKind::Mismatch => {
            output::note("no match");
            return Ok(Outcome::Negative);
        }
        other => other?,
    };
    output::note("match");
    if let Some(error) = verified.upgrade_error() {
        output::note(format_args!("warning: the upgrade failed: {error}"));
    }
    verified.upgraded().map_or(Ok(Outcome::Success), output::line)
}
