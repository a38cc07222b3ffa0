//! Passwords, from a prompt, a pipe, a file or a variable.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Result, bail};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::reading::{Bytes, decoded, key_file, read};
use crate::cli::terminal::output::{named, note};
use crate::codec;

const MAX_PASSWORD: usize = 4096;
const MAX_PLAINTEXT: usize = 16 << 20;

/// Reads a password from a hidden prompt, or else takes all of standard input less one final line
/// end.
pub fn login_password(confirm: bool) -> Result<Bytes> {
    if !io::stdin().is_terminal() {
        // This reads enough to show that a password in UTF-16 is too long.
        let password = without_line_end(decoded(read(io::stdin(), 2 * MAX_PASSWORD + 16)?)?);
        if password.len() > MAX_PASSWORD {
            bail!("the password is over the limit of {MAX_PASSWORD} bytes");
        }
        return Ok(password);
    }
    prompt("Password", confirm)
}

/// Reads a plaintext from a hidden prompt or standard input, and gives all that the user may mean
/// by it: its very bytes, its text less a final line end, and the bytes of its hex.
pub fn known_plaintext() -> Result<Vec<Bytes>> {
    let given = match io::stdin().is_terminal() {
        true => prompt("Plaintext", false)?,
        false => read(io::stdin(), MAX_PLAINTEXT)?,
    };
    let text = decoded(given.clone()).ok().map(without_line_end);
    let bytes = text.as_ref().and_then(|text| {
        let digits = text.strip_prefix(b"0x").or(text.strip_prefix(b"0X")).unwrap_or(text);
        Some(Bytes::new(codec::secret_from_hex(str::from_utf8(digits).ok()?)?.into_vec()))
    });
    Ok([Some(given), text, bytes].into_iter().flatten().collect())
}

/// One of the command's passwords for keys, and the ways to give it.
pub struct PasswordSource<'a> {
    pub name: &'static str,
    pub flag: &'static str,
    pub file: Option<&'a Path>,
    pub variable: &'static str,
}

impl PasswordSource<'_> {
    /// Reads the password from the file if one is named, or else from the variable.
    pub fn given(&self) -> Result<Option<Bytes>> {
        let Some(path) = self.file else {
            let value = std::env::var_os(self.variable);
            return Ok(value.map(|value| Zeroizing::new(value.into_encoded_bytes())));
        };
        let bytes = decoded(key_file(path)?).with_context(|| named(path))?;
        // If a file in another encoding were taken as bytes, it would silently give another key
        // than the same text does elsewhere.
        let text = str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0'));
        let Some(text) = text else {
            bail!("{}: a password file must be text: save it as UTF-8", named(path))
        };
        let visible = text.trim_end().len();
        let end = text[visible..].find(['\r', '\n']).map_or(text.len(), |at| visible + at);
        if end > visible {
            note(format_args!(
                "{}: the password ends in white space, which counts as part of it",
                named(path)
            ));
        }
        Ok(Some(Bytes::new(bytes[..end].to_vec())))
    }

    /// Reads the password as [`given`](Self::given) does, or else from a hidden prompt.
    pub fn require(&self, confirm: bool) -> Result<Bytes> {
        if let Some(password) = self.given()? {
            return Ok(password);
        }
        let Self { name, flag, variable, .. } = self;
        if !io::stderr().is_terminal() {
            bail!("no {name}: set {variable}, or give {flag} FILE");
        }
        prompt(&format!("Enter the {name}"), confirm)
    }
}

fn prompt(question: &str, confirm: bool) -> Result<Bytes> {
    let answer = rpassword::prompt_password(format!("{question}: "));
    let answer = answer.context("cannot ask for a password")?;
    let answer = Bytes::new(answer.into_bytes());
    if confirm && !bool::from(answer.ct_eq(&prompt("Again", false)?)) {
        bail!("the two passwords differ");
    }
    Ok(answer)
}

fn without_line_end(mut bytes: Bytes) -> Bytes {
    let text = bytes.strip_suffix(b"\r\n").or_else(|| bytes.strip_suffix(b"\n"));
    let length = text.map_or(bytes.len(), <[u8]>::len);
    bytes.truncate(length);
    bytes
}
