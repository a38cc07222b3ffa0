use base64ct::{Base64, Encoding};

use crate::cipher::{Cipher, Direction, Options};
use crate::{Outcome, Result, input, output};

/// Encrypt standard input, byte for byte, and print the ciphertext
#[derive(clap::Args)]
#[command(after_help = "\
Examples (the password comes from SALTSPRING_PASSWORD, --password-file or a prompt):
  printf 555-0100 | saltspring encrypt --keyring keys.json --context users.phone:42
  printf secret | saltspring encrypt --scheme stronger --salt 5c0744940b5c369b
  printf secret | saltspring encrypt --scheme rsa-secret --key public.pem --oaep --gcm
  printf secret | saltspring encrypt --scheme config")]
pub struct Args {
    #[command(flatten)]
    options: Options,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let cipher = args.options.open(Direction::Encrypt)?;
    let plaintext = input::stdin()?;
    output::line(match cipher {
        Cipher::Hex(encryptor) => const_hex::encode(encryptor.encrypt(&plaintext)?),
        Cipher::Base64(encryptor) => Base64::encode_string(&encryptor.encrypt(&plaintext)?),
        Cipher::Keyring { keyring, context } => {
            const_hex::encode(keyring.encrypt_with_context(&plaintext, context.as_bytes())?)
        }
        Cipher::Config { cipher, alias } => {
            let text =
                str::from_utf8(&plaintext).map_err(|_| "a {cipher} value must be UTF-8 text")?;
            match alias {
                Some(alias) => cipher.encrypt_with_alias(&alias, text)?,
                None => cipher.encrypt(text)?,
            }
        }
    })
}
