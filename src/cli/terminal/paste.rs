//! Commands to print, which can be pasted into a shell such as bash or zsh.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

use os_display::Quoted;

#[derive(Clone, Default)]
pub struct Command(String);

impl Command {
    pub fn new(subcommand: &str) -> Self {
        Self(format!("saltspring {subcommand}"))
    }

    pub fn word(self, word: impl AsRef<OsStr>) -> Self {
        Self(format!("{} {}", self.0, quoted(word.as_ref())))
    }

    /// Adds a file or a URL, in such a way that it cannot pass for a flag.
    pub fn path(self, path: &Path) -> Self {
        match path.as_os_str().as_encoded_bytes() {
            [b'-', _, ..] => self.word(Path::new(".").join(path)),
            _ => self.word(path),
        }
    }

    /// Adds the flag once for each value, and so not at all if there is none.
    pub fn option(self, flag: &str, values: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        values.into_iter().fold(self, |command, value| command.with(flag, value.as_ref()))
    }

    /// Adds a flag that takes no value, if it is set.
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

/// Control characters and bytes that are not UTF-8 are spelt out, as in `$'\x1B'`.
fn quoted(word: &OsStr) -> Quoted<'_> {
    Quoted::unix_raw(word.as_encoded_bytes()).force(false)
}
