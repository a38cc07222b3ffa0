use anyhow::Result;

use crate::ErrorKind;
use crate::password::DelegatingPasswordEncoder;

use crate::cli::secrets::passwords::login_password;
use crate::cli::secrets::settings::{self, Setup};
use crate::cli::terminal::{Outcome, output};

/// Check a password, from a prompt or standard input, against a stored value
#[derive(clap::Args)]
#[command(after_help = "\
Examples (quote the hash, or the shell will change its $ signs):
  saltspring verify '{MD5}5f4dcc3b5aa765d61d8327deb882cf99'
  printf %s \"$PASSWORD\" | saltspring verify --upgrade \"$HASH\"")]
pub struct Args {
    /// The formats to read, and what to upgrade to
    #[arg(long, value_enum, default_value_t = Profile::Any, conflicts_with = "settings")]
    profile: Profile,
    /// Print the new hash when one is due
    #[arg(long)]
    upgrade: bool,
    #[command(flatten)]
    setup: Setup,
    /// The salt, for a source that keeps it in another column
    #[arg(long, value_name = "TEXT", requires = "settings", allow_hyphen_values = true)]
    salt: Option<String>,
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
        Profile::Any => settings::any_format(),
    };
    let encoder = args.setup.builder(builder)?.upgrades(args.upgrade).build()?;
    let stored = settings::joined(&args.hash, args.salt.as_deref());
    // A value that no password could match is reported before one is asked for.
    if let Some(error) = encoder.inspect(&stored)?.over_limit {
        return Err(error.into());
    }
    let verified = match encoder.authenticate(login_password(false)?, Some(&stored)) {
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
    verified.upgraded().map_or(Ok(Outcome::Success), output::stored)
}
