use anyhow::Result;

use crate::cli::ciphers::encoding::Encoding;
use crate::cli::ciphers::{Direction, Options, Transfer, stream};
use crate::cli::secrets::destination::Destination;
use crate::cli::terminal::{Outcome, input};

/// Encrypt standard input, byte for byte, and print the ciphertext
#[derive(clap::Args)]
#[command(after_help = "\
Examples (the password comes from SALTSPRING_PASSWORD, --password-file or a prompt):
  printf 555-0100 | saltspring encrypt --keyring keys.json --context users.phone:42
  saltspring encrypt --stream --keyring files.json --output backup.enc < backup.tar
  printf secret | saltspring encrypt --scheme stronger --salt 5c0744940b5c369b
  printf secret | saltspring encrypt --scheme rsa-secret --key public.pem --oaep --gcm
  printf secret | saltspring encrypt --scheme config
  printf secret | saltspring encrypt --scheme jasypt

With an --encoding that Spring does not read, the {cipher} mark is left out.")]
pub struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    transfer: Transfer,
    /// Leave {key:…} out of a {cipher} value: Spring's clients fail on it
    #[arg(long, conflicts_with = "keyring")]
    no_key_prefix: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let Args { options, transfer, no_key_prefix } = args;
    if transfer.stream {
        return stream::encrypt(options, transfer);
    }
    let mut cipher = options.open(Direction::Encrypt)?;
    if *no_key_prefix {
        cipher.drop_key_prefix()?;
    }
    let mut destination = Destination::open(transfer.output.as_deref())?;
    let plaintext = input::read_all()?;
    // The AES schemes make one copy of the value. The others make up to two and a half.
    let is_one_copy = cipher.mark().is_none() && cipher.own == Encoding::Hex;
    let length = plaintext.len();
    input::check_memory(if is_one_copy { length } else { (length / 2).saturating_mul(5) })?;
    cipher.encrypt(&plaintext, transfer.encoding.unwrap_or(cipher.own), &mut destination)?;
    destination.finish()
}
