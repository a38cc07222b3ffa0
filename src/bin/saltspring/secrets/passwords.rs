//! Passwords, from a prompt, a pipe, a file or a variable.

use std::io::{self, IsTerminal};
use std::path::Path;

use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::reading::{Bytes, key_file, read};
use crate::terminal::Result;
use crate::terminal::output::{about, note};

const MAX_PASSWORD: usize = 4096;

/// From a hidden prompt, or else all of standard input less one final line end.
pub fn login_password(confirm: bool) -> Result<Bytes> {
    if !io::stdin().is_terminal() {
        // Enough to show that one in UTF-16 is too long.
        let password = without_line_end(decoded(read(io::stdin(), 2 * MAX_PASSWORD + 16)?)?);
        if password.len() > MAX_PASSWORD {
            return Err(format!("the password is over the limit of {MAX_PASSWORD} bytes").into());
        }
        return Ok(password);
    }
    prompt("Password", confirm)
}

/// One of the command's passwords for keys, and the ways to give it.
pub struct PasswordSource<'a> {
    pub name: &'static str,
    pub flag: &'static str,
    pub file: Option<&'a Path>,
    pub variable: &'static str,
}

impl PasswordSource<'_> {
    /// From the file if one is named, or else the variable.
    pub fn given(&self) -> Result<Option<Bytes>> {
        let Some(path) = self.file else {
            let value = std::env::var_os(self.variable);
            return Ok(value.map(|value| Zeroizing::new(value.into_encoded_bytes())));
        };
        let bytes = decoded(key_file(path)?).map_err(about(path))?;
        // Taken as bytes, such a file would silently give another key than the same text elsewhere.
        let text = str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0'));
        let text =
            text.ok_or_else(|| about(path)("a password file must be text: save it as UTF-8"))?;
        let visible = text.trim_end().len();
        let end = text[visible..].find(['\r', '\n']).map_or(text.len(), |at| visible + at);
        if end > visible {
            note(about(path)("the password ends in white space, which counts as part of it"));
        }
        Ok(Some(Bytes::new(bytes[..end].to_vec())))
    }

    /// As [`given`](Self::given), or else from a hidden prompt.
    pub fn require(&self, confirm: bool) -> Result<Bytes> {
        if let Some(password) = self.given()? {
            return Ok(password);
        }
        let Self { name, flag, variable, .. } = self;
        if !io::stderr().is_terminal() {
            return Err(format!("no {name}: set {variable}, or give {flag} FILE").into());
        }
        prompt(&format!("Enter the {name}"), confirm)
    }
}

fn prompt(question: &str, confirm: bool) -> Result<Bytes> {
    let answer = rpassword::prompt_password(format!("{question}: "));
    let answer = answer.map_err(|cause| format!("cannot ask for a password: {cause}"))?;
    let answer = Bytes::new(answer.into_bytes());
    if confirm && !bool::from(answer.ct_eq(&prompt("Again", false)?)) {
        return Err("the two passwords differ".into());
    }
    Ok(answer)
}

/// As UTF-8, if a byte-order mark says what it is. PowerShell writes one, and sometimes two.
pub(super) fn decoded(bytes: Bytes) -> Result<Bytes> {
    const REMEDY: &str = "a password must be text: save it as UTF-8, or pipe it so";
    let Some((encoding, _)) = encoding_rs::Encoding::for_bom(&bytes) else {
        return if seems_utf16(&bytes) {
            Err(format!("this seems to be UTF-16, and {REMEDY}").into())
        } else {
            Ok(bytes)
        };
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
    let text = Zeroizing::new(text.ok_or(REMEDY)?.into_owned());
    // UTF-32's mark begins with UTF-16's.
    if text.contains('\0') {
        return Err(REMEDY.into());
    }
    Ok(Bytes::new(text.trim_start_matches('\u{feff}').into()))
}

/// Without a mark, it shows in a line end, or in the NUL beside most Latin letters.
fn seems_utf16(bytes: &[u8]) -> bool {
    let (units, rest) = bytes.as_chunks::<2>();
    let is_latin = |high: usize| {
        let letters = units.iter().filter(|unit| unit[high] == 0 && unit[1 - high] != 0);
        units.len() > 1 && 2 * letters.count() > units.len()
    };
    rest.is_empty()
        && (matches!(units.last(), Some(b"\n\0" | b"\0\n")) || is_latin(0) || is_latin(1))
        || bytes.starts_with(b"\0\0\xfe\xff")
}

fn without_line_end(mut bytes: Bytes) -> Bytes {
    let text = bytes.strip_suffix(b"\r\n").or_else(|| bytes.strip_suffix(b"\n"));
    let length = text.map_or(bytes.len(), <[u8]>::len);
    bytes.truncate(length);
    bytes
}
