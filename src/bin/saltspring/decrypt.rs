use base64ct::{Base64Unpadded, Encoding};
use saltspring::encrypt::ConfigCipher;

use crate::cipher::{Cipher, Direction, Options};
use crate::input::Bytes;
use crate::{Outcome, Result, input, output};

/// Decrypt standard input, and print the plaintext byte for byte
#[derive(clap::Args)]
#[command(after_help = "\
Examples (the password comes from SALTSPRING_PASSWORD, --password-file or a prompt):
  saltspring decrypt --keyring keys.json --context users.phone:42 < value.hex
  saltspring decrypt --scheme stronger --salt 5c0744940b5c369b < value.hex
  saltspring decrypt --scheme config --key server.jks --alias config < value.txt")]
pub struct Args {
    #[command(flatten)]
    options: Options,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let cipher = args.options.open(Direction::Decrypt)?;
    let bytes = input::stdin()?;
    // A byte-order mark, as a Windows shell writes one, overrides UTF-8.
    let (text, _, has_errors) = encoding_rs::UTF_8.decode(&bytes);
    if has_errors {
        return Err("the ciphertext is not text: give it as `encrypt` prints it".into());
    }
    output::bytes(&Bytes::new(match cipher {
        Cipher::Hex(encryptor) => encryptor.decrypt(&from_hex(&text)?)?,
        Cipher::Base64(encryptor) => encryptor.decrypt(&from_base64(&text)?)?,
        Cipher::Keyring { keyring, context } => {
            keyring.decrypt_with_context(&from_hex(&text)?, context.as_bytes())?
        }
        Cipher::Config { cipher, .. } => {
            if !ConfigCipher::is_encrypted(&text) {
                output::note("note: the value does not start with {cipher}, so it is unchanged");
            }
            cipher.resolve(&text)?.into_bytes()
        }
    }))
}

fn from_hex(text: &str) -> Result<Vec<u8>> {
    let problem = "the ciphertext is not valid hex: check that it is whole, and not base64";
    Ok(const_hex::decode(unwrapped(text)).map_err(|_| problem)?)
}

fn from_base64(text: &str) -> Result<Vec<u8>> {
    let problem = "the ciphertext is not valid base64: check that it is whole";
    Ok(Base64Unpadded::decode_vec(unwrapped(text).trim_end_matches('=')).map_err(|_| problem)?)
}

/// Tools such as `xxd -p` and `base64` wrap their lines.
fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect()
}
