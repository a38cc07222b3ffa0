//! Commands to print, which can be pasted into a POSIX shell.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

use super::output::is_control;

#[derive(Clone, Default)]
pub struct Command(String);

impl Command {
    pub fn new(subcommand: &str) -> Self {
        Self(format!("saltspring {subcommand}"))
    }

    pub fn word(self, word: impl AsRef<OsStr>) -> Self {
        Self(format!("{} {}", self.0, quoted(word.as_ref())))
    }

    /// A file or a URL, which must not pass for a flag.
    pub fn path(self, path: &Path) -> Self {
        match path.as_os_str().as_encoded_bytes() {
            [b'-', _, ..] => self.word(Path::new(".").join(path)),
            _ => self.word(path),
        }
    }

    /// The flag once for each value, so not at all if there is none.
    pub fn option(self, flag: &str, values: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        values.into_iter().fold(self, |command, value| command.with(flag, value.as_ref()))
    }

    /// A flag that takes no value, if it is set.
    pub fn flag(self, flag: &str, is_set: bool) -> Self {
        if is_set { self.word(flag) } else { self }
    }

    fn with(self, flag: &str, value: &OsStr) -> Self {
        let separator = if value.as_encoded_bytes().starts_with(b"-") { '=' } else { ' ' };
        Self(format!("{} {flag}{separator}{}", self.0, quoted(value)))
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn quoted(word: &OsStr) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:@".contains(c);
    if let Some(word) = word.to_str().filter(|word| !word.is_empty() && word.chars().all(is_plain))
    {
        return word.to_owned();
    }
    // What cannot be shown is left to the shell to make, outside the quotes.
    let made = |bytes: &[u8]| {
        String::from_iter(bytes.iter().map(|byte| format!(r#"'"$(printf '\{byte:03o}')"'"#)))
    };
    let mut text = String::new();
    for chunk in word.as_encoded_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\'' => text += r"'\''",
                // `$(…)` would drop it.
                '\n' => text += r"'$'\n''",
                _ if is_control(character) => text += &made(character.to_string().as_bytes()),
                _ => text.push(character),
            }
        }
        text += &made(chunk.invalid());
    }
    format!("'{text}'")
}
