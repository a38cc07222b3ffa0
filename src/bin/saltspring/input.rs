//! Passwords, key files and standard input.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use saltspring::encrypt::{Keyring, Keyset};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::Result;
use crate::output::{about, note};

pub type Bytes = Zeroizing<Vec<u8>>;

const MAX_PASSWORD: usize = 4096;
const MAX_KEY_FILE: usize = 16 << 20;

/// From a hidden prompt, or else all of standard input less one final line end.
pub fn login_password(confirm: bool) -> Result<Bytes> {
    if !io::stdin().is_terminal() {
        let password = without_line_end(read(io::stdin(), MAX_PASSWORD + 3)?);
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
        let mut bytes = key_file(path)?;
        if let Some((encoding, mark)) = encoding_rs::Encoding::for_bom(&bytes) {
            let text = encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned();
            bytes = Zeroizing::new(text.into_bytes());
        }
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

/// Standard input, after a [`hint`].
pub fn waiting_stdin() -> impl Read {
    hint();
    // A terminal can be read again after Ctrl-D. A chain never goes back to a reader that has ended.
    io::stdin().chain(io::empty())
}

/// On a terminal, waiting for standard input would look like a hang.
pub fn hint() {
    if io::stdin().is_terminal() {
        let keys = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
        note(format_args!("the input comes from the terminal: end it with {keys} on a new line"));
    }
}

pub fn key_file(path: &Path) -> Result<Bytes> {
    let bytes =
        File::open(path).and_then(|file| read(file, MAX_KEY_FILE + 1)).map_err(about(path))?;
    if bytes.len() > MAX_KEY_FILE {
        return Err(about(path)("this is over 16 MiB, too large for a key or a password").into());
    }
    Ok(bytes)
}

/// A keyring that is not encrypted, such as a master.
pub fn keyring(path: &Path) -> Result<Keyring> {
    let file = key_file(path)?;
    if Keyset::is_encrypted(&file) {
        return Err(about(path)("this keyset is encrypted: give one in the clear here").into());
    }
    Ok(Keyset::parse(&file).and_then(Keyring::from_keyset).map_err(about(path))?)
}

fn read(source: impl Read, limit: usize) -> io::Result<Bytes> {
    // Room for any usual key, so that growing leaves no copy behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(limit.min(64 << 10)));
    source.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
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

fn without_line_end(mut bytes: Bytes) -> Bytes {
    let text = bytes.strip_suffix(b"\r\n").or_else(|| bytes.strip_suffix(b"\n"));
    let length = text.map_or(bytes.len(), <[u8]>::len);
    bytes.truncate(length);
    bytes
}
