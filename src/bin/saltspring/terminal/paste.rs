//! Commands to print, which can be pasted into a POSIX shell.

use std::ffi::OsStr;
use std::fmt;

#[derive(Clone, Default)]
pub struct Command(String);

impl Command {
    pub fn new(subcommand: &str) -> Self {
        Self(format!("saltspring {subcommand}"))
    }

    pub fn word(self, word: impl AsRef<OsStr>) -> Self {
        Self(format!("{} {}", self.0, quoted(word.as_ref())))
    }

    /// Left out if there is no value.
    pub fn option(self, flag: &str, value: Option<impl AsRef<OsStr>>) -> Self {
        let Some(value) = value else { return self };
        let separator = if value.as_ref().as_encoded_bytes().starts_with(b"-") { '=' } else { ' ' };
        Self(format!("{} {flag}{separator}{}", self.0, quoted(value.as_ref())))
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn quoted(word: &OsStr) -> String {
    let word = word.to_string_lossy();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:@".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
