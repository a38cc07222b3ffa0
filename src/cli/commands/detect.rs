//! `detect`: finds the settings that read a table, from one known login.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use zeroize::Zeroizing;

use crate::cli::secrets::passwords::login_password;
use crate::cli::terminal::Outcome;
use crate::cli::terminal::output::{self, note};
use crate::detect::SECRET_VARIABLE;
use crate::{Detector, ErrorKind};

/// Find out from one known login how a table's hashes were made, and print a settings file for it
#[derive(clap::Args)]
#[command(after_help = "\
Examples (quote the hash, or the shell will change its $ signs):
  saltspring detect '5f4dcc3b5aa765d61d8327deb882cf99' > settings.toml
  printf %s \"$PASSWORD\" | SALTSPRING_PEPPER=\"$OLD_SECRET\" saltspring detect --salt \"$SALT\" \"$HASH\"

A home-made scheme may join the password, the salt and the secret in any order, perhaps trimmed,
lower-cased or escaped for HTML. It may use up to 10,000 rounds of a digest, an HMAC, up to a million
rounds of PBKDF2, or scrypt. A digest of under 16 bytes is not searched for.

The password comes from a prompt or standard input, and any site-wide secret of the old system from
SALTSPRING_PEPPER. The settings hold neither. Exits with 1 if nothing fits.")]
pub struct Args {
    /// The salt, if the row keeps one in another column; some systems use the user's name
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    salt: Option<String>,
    /// When to give up
    #[arg(long, value_name = "SECONDS", default_value_t = 50)]
    time_limit: u64,
    /// The stored value
    #[arg(allow_hyphen_values = true)]
    hash: String,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let secret = match std::env::var_os(SECRET_VARIABLE) {
        Some(value) => Zeroizing::new(
            value.into_string().map_err(|_| anyhow!("{SECRET_VARIABLE} is not UTF-8"))?,
        ),
        None => Zeroizing::default(),
    };
    let mut detector =
        Detector::new(&args.hash).secret(&*secret).time_limit(Duration::from_secs(args.time_limit));
    if let Some(salt) = &args.salt {
        detector = detector.salt(salt);
    }
    let password = login_password(false)?;
    let (start, mut next_note) = (Instant::now(), 1);
    let found = detector.run_with_progress(&*password, |category| {
        let seconds = start.elapsed().as_secs();
        if seconds >= next_note {
            note(format_args!("{seconds} of at most {} s: trying {category}", args.time_limit));
            next_note = seconds + 5;
        }
    });
    match found {
        Ok(found) => {
            note(format_args!("found {}", found.description()));
            found.warnings().iter().for_each(|warning| note(format_args!("note: {warning}")));
            output::bytes(found.settings_toml().as_bytes())
        }
        Err(error) if error.kind() == ErrorKind::Mismatch => {
            note(error);
            if detector.can_search(&password) {
                note(format_args!(
                    "Give a salt with --salt, a secret in {SECRET_VARIABLE}, or more time with --time-limit."
                ));
            }
            Ok(Outcome::Negative)
        }
        Err(error) => Err(error.into()),
    }
}
