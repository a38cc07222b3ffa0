use std::io::Write;

use anyhow::{Context, Result, bail};
use zeroize::Zeroizing;

use crate::cli::ciphers::encoding::{Encoding, postgres_digits};
use crate::cli::ciphers::hints::{self, Shape};
use crate::cli::ciphers::setting::{self, CIPHER, ENC, Setting};
use crate::cli::ciphers::{Cipher, Direction, Options, Transfer, stream};
use crate::cli::secrets::Bytes;
use crate::cli::secrets::destination::Destination;
use crate::cli::terminal::{Outcome, input, output};

const NOT_AUTHENTICATED: &str = "note: this scheme is not authenticated, so with a wrong key or a changed value the output may be wrong";

/// Decrypt standard input, and print the plaintext byte for byte
#[derive(clap::Args)]
#[command(after_help = "\
Examples (the password comes from SALTSPRING_PASSWORD, --password-file or a prompt):
  saltspring decrypt --keyring keys.json --context users.phone:42 < value.hex
  saltspring decrypt --stream --keyring files.json --output backup.tar < backup.enc
  saltspring decrypt --scheme stronger --salt 5c0744940b5c369b --encoding base64 < value.txt
  saltspring decrypt --scheme config --key server.jks --alias config < value.txt
  grep datasource.password application.properties | saltspring decrypt --scheme jasypt
  saltspring decrypt --scheme config --all < application.yml

--scheme config takes 32 or more hex or base64 characters for a bare ciphertext, and prints other text
without {cipher} unchanged. --all leaves out placeholders such as ENC(${NAME}).
With --all, it exits with 1 if only some of the values could be decrypted.")]
pub struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    transfer: Transfer,
    /// Take a whole settings file, and print each encrypted value as a JSON line with `line` and `value`
    #[arg(long, conflicts_with_all = ["keyring", "binary_plaintext"])]
    all: bool,
}

pub fn run(Args { options, transfer, all }: &Args) -> Result<Outcome> {
    if transfer.stream {
        return stream::decrypt(options, transfer);
    }
    let cipher = options.open(Direction::Decrypt)?;
    let mut destination = Destination::open(transfer.output.as_deref())?;
    let input = std::mem::take(&mut *input::read_all()?);
    if *all {
        let form = transfer.encoding.unwrap_or(cipher.own);
        return decrypt_all(options, &cipher, input, form, destination);
    }
    let (own, is_empty) = (cipher.own, input.trim_ascii().is_empty());
    let mut attempt = Attempt { own, given: transfer.encoding, shape: Shape::of(&input) };

    match attempt.decrypt(&cipher, input) {
        Ok(Opened::Plaintext(plaintext)) => {
            if !cipher.is_authenticated {
                output::note(NOT_AUTHENTICATED);
            }
            destination.write_all(&plaintext)?;
        }
        Ok(Opened::NotEncrypted(text)) => {
            output::note(
                "note: the value does not start with {cipher}, and is no bare ciphertext, so it is unchanged",
            );
            destination.write_all(text.as_bytes())?;
        }
        Err(error) if is_empty => return Err(hints::add(error, Some(hints::EMPTY))),
        Err(error) => {
            // The error about a key that cannot be used needs no hint.
            let is_about_value = error.downcast_ref().is_none_or(crate::Error::is_about_value);
            let hint = hints::for_value(options, attempt.encoding(), &attempt.shape);
            return Err(hints::add(error, hint.filter(|_| is_about_value)));
        }
    }
    destination.finish()
}

/// Decrypts every marked value of a settings file, and reports those that it cannot.
fn decrypt_all(
    options: &Options,
    cipher: &Cipher,
    input: Vec<u8>,
    form: Encoding,
    mut destination: Destination,
) -> Result<Outcome> {
    let mark =
        cipher.mark().context("--all is for settings: give --scheme config or --scheme jasypt")?;
    let text = setting::text(input, mark)?;
    let (mut opened, mut failed) = (0, 0);
    for Setting { line, value } in setting::all(&text, mark) {
        let value = match value {
            Ok(value) => value,
            Err(reason) => {
                output::note(format_args!("line {line}: left out, as {reason}"));
                continue;
            }
        };
        let shape = Shape::of(setting::body(&value).as_bytes());
        match cipher.decrypt(value.into_bytes(), form) {
            Ok(plaintext) => {
                opened += 1;
                let value = Zeroizing::new(serde_json::to_string(str::from_utf8(&plaintext)?)?);
                writeln!(destination, r#"{{"line":{line},"value":{}}}"#, *value)?;
            }
            Err(error) => {
                failed += 1;
                let hint = hints::for_value(options, form, &shape).filter(|_| failed == 1);
                output::note(format_args!("line {line}: {}", hints::add(error, hint)));
            }
        }
    }
    let (other, scheme) = if mark == ENC { (CIPHER, "config") } else { (ENC, "jasypt") };
    for Setting { line, .. } in setting::all(&text, other).filter(|found| found.value.is_ok()) {
        failed += 1;
        output::note(format_args!("line {line}: its value needs --scheme {scheme}"));
    }
    match (opened, failed) {
        (0, 0) => bail!("the input holds no {mark} value"),
        (0, _) => bail!("no value could be decrypted"),
        _ if cipher.is_authenticated => {}
        _ => output::note(NOT_AUTHENTICATED),
    }
    destination.finish()?;
    Ok(if failed == 0 { Outcome::Success } else { Outcome::Negative })
}

enum Opened {
    Plaintext(Bytes),
    /// A setting that Spring would pass through.
    NotEncrypted(String),
}

/// What is learnt of the input while it is decrypted, from which a failure gets its hint.
struct Attempt {
    /// The scheme's own encoding.
    own: Encoding,
    /// The encoding that `--encoding` named.
    given: Option<Encoding>,
    /// The shape of the input, or of the value in it once that is found.
    shape: Shape,
}

impl Attempt {
    fn encoding(&self) -> Encoding {
        self.given.unwrap_or(self.own)
    }

    fn decrypt(&mut self, cipher: &Cipher, input: Vec<u8>) -> Result<Opened> {
        let Some(mark) = cipher.mark() else {
            let bytes = self.encoding().decode(input)?;
            input::check_memory(bytes.len())?;
            return cipher.decrypt(bytes, Encoding::Raw).map(Opened::Plaintext);
        };
        let (mut text, is_found) = self.setting(input, mark)?;
        match mark {
            _ if is_found => {}
            ENC => setting::unquote(&mut text),
            _ if self.given.is_none() && !text.contains(ENC) => {
                return Ok(Opened::NotEncrypted(text));
            }
            _ => bail!("the input holds no {{cipher}} value or bare ciphertext"),
        }
        cipher.decrypt(text.into_bytes(), self.encoding()).map(Opened::Plaintext)
    }

    /// Gives the value that is in `input` and `true`, or else all of its text and `false`.
    fn setting(&mut self, input: Vec<u8>, mark: &str) -> Result<(String, bool)> {
        let is_postgres = str::from_utf8(&input).is_ok_and(|text| postgres_digits(text).is_some());
        let (text, is_found) = if self.given == Some(Encoding::Raw) || is_postgres {
            let bytes = self.encoding().decode(input)?;
            input::check_memory(bytes.len().saturating_mul(2))?;
            // From here on, the value is in the scheme's own encoding.
            self.given = Some(self.own);
            (self.own.encode(&bytes), true)
        } else {
            let mut text = setting::text(input, mark)?;
            let is_found = setting::isolate(&mut text, mark)?;
            (text, is_found)
        };
        if is_found {
            self.shape = Shape::of(setting::body(&text).as_bytes());
        }
        input::check_memory(if self.own == Encoding::Hex {
            text.len() / 2
        } else {
            text.len().saturating_mul(2)
        })?;
        Ok((text, is_found))
    }
}
