use std::io::Write;

use saltspring::encrypt::TextEncryptor;

use crate::ciphers::encoding::{Encoding, write_pieces};
use crate::ciphers::{Cipher, Direction, Options, Transfer, setting, stream, whole};
use crate::secrets::destination::Destination;
use crate::terminal::{Outcome, Result, output};

/// Encrypt standard input, byte for byte, and print the ciphertext
#[derive(clap::Args)]
#[command(after_help = "\
Examples (the password comes from SALTSPRING_PASSWORD, --password-file or a prompt):
  printf 555-0100 | saltspring encrypt --keyring keys.json --context users.phone:42
  saltspring encrypt --stream --keyring files.json --output backup.enc < backup.tar
  printf secret | saltspring encrypt --scheme stronger --salt 5c0744940b5c369b
  printf secret | saltspring encrypt --scheme rsa-secret --key public.pem --oaep --gcm
  printf secret | saltspring encrypt --scheme config
  printf secret | saltspring encrypt --scheme jasypt")]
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
    let cipher = options.open(Direction::Encrypt)?;
    if *no_key_prefix && !matches!(cipher, Cipher::Config { .. }) {
        return Err("--no-key-prefix does not apply here: leave it out".into());
    }
    let mut destination = Destination::open(transfer.output.as_deref())?;
    let (own, plaintext) = (options.own_encoding(), whole::read()?);
    let encoding = transfer.encoding.unwrap_or(own);
    let is_one_copy = matches!(cipher, Cipher::Hex(_) | Cipher::Keyring { .. });
    whole::check_room(if is_one_copy {
        plaintext.len()
    } else {
        (plaintext.len() / 2).saturating_mul(5)
    })?;

    match cipher {
        Cipher::Hex(encryptor) | Cipher::Base64(encryptor) => {
            encoding.write(&encryptor.encrypt(&plaintext)?, &mut destination)?;
        }
        Cipher::Keyring { keyring, context } => {
            encoding.write(
                &keyring.encrypt_with_context(&plaintext, context.as_bytes())?,
                &mut destination,
            )?;
        }
        Cipher::Config { cipher, alias } => {
            let text = as_setting(&plaintext)?;
            let mut value = match alias.filter(|_| !no_key_prefix && encoding == own) {
                Some(alias) => {
                    let value = cipher.encrypt_with_alias(&alias, text)?;
                    output::note(
                        "note: only a Config Server reads {key:…}; for a client, give --no-key-prefix",
                    );
                    value
                }
                None => cipher.encrypt(text)?,
            };
            if encoding == own {
                writeln!(destination, "{value}")?;
            } else {
                // Spring reads no other form, so it does not get Spring's mark.
                value.drain(..setting::CIPHER.len());
                encoding.write(&own.decode(value.into_bytes())?, &mut destination)?;
            }
        }
        Cipher::Jasypt(encryptor) => {
            let bytes = own.decode(encryptor.encrypt(as_setting(&plaintext)?)?.into_bytes())?;
            write_jasypt(&bytes, encoding, &mut destination)?;
        }
    }
    destination.finish()
}

fn as_setting(plaintext: &[u8]) -> Result<&str> {
    if plaintext.ends_with(b"\n") {
        output::note(
            "note: the final newline is encrypted too, and will be part of the setting; `printf %s` adds none",
        );
    }
    Ok(str::from_utf8(plaintext).map_err(|_| "a setting must be UTF-8 text")?)
}

fn write_jasypt(bytes: &[u8], encoding: Encoding, output: &mut Destination) -> std::io::Result<()> {
    let encode = match encoding {
        Encoding::Raw => return output.write_all(bytes),
        Encoding::Hex => |piece: &[u8]| const_hex::encode_upper(piece),
        Encoding::Base64 => |piece: &[u8]| Encoding::Base64.encode(piece),
    };
    output.write_all(setting::ENC.as_bytes())?;
    write_pieces(bytes, encode, output)?;
    output.write_all(b")\n")
}
