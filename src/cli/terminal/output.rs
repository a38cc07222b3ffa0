//! Prints results and messages. A closed pipe is no error, and only data keeps its control
//! characters.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};
use anyhow::{Result, bail};

use super::Outcome;
use crate::password::Rating;

/// Prints a command's result as it is.
pub fn bytes(result: &[u8]) -> Result<Outcome> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(result).and_then(|()| stdout.flush());
    match written {
        Err(cause) if !is_closed_pipe(&cause) => {
            bail!("cannot write to standard output: {cause}")
        }
        _ => Ok(Outcome::Success),
    }
}

/// Whoever closed the pipe, as `head` does, has all that it wants.
pub fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// Prints a command's result, and a line end.
pub fn line(result: impl Display) -> Result<Outcome> {
    bytes(as_text(format_args!("{result}\n")).as_bytes())
}

/// Prints a value to store as it is, and a line end.
pub fn stored(value: &str) -> Result<Outcome> {
    bytes(format!("{value}\n").as_bytes())
}

/// Prints to standard error.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", as_text(message));
}

/// Gives a file's name on one line, to stand before a message about that file.
pub fn named(path: &Path) -> String {
    as_text(path.display()).replace('\n', "\\u000a")
}

/// Whether a terminal would obey the character, or reorder the text around it.
pub fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Spells out control characters, which names and servers' messages may hold. JSON keeps its
/// meaning, as the escapes are JSON's.
pub fn as_text(message: impl Display) -> String {
    let spell = |character: char| match character {
        '\n' | '\t' => character.to_string(),
        _ if is_control(character) => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    message.to_string().chars().map(spell).collect()
}

/// Gives a rating's name in JSON.
pub fn rating_key(rating: Rating) -> &'static str {
    match rating {
        Rating::Weak => "weak",
        Rating::BelowMinimum => "below_minimum",
        Rating::MeetsMinimum => "meets_minimum",
        _ => "unknown",
    }
}

/// Opens a standard stream without its buffer, which looks for line ends and is never wiped.
#[cfg(not(windows))]
pub fn unbuffered(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn unbuffered(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// Prints each line in its rating's colour, if there is a terminal and no `NO_COLOR`.
pub fn coloured(lines: &[(String, Rating)]) -> Result<Outcome> {
    let has_colour = anstream::stdout().current_choice() != anstream::ColorChoice::Never;
    let paint = |(line, rating): &(String, Rating)| {
        let style = if has_colour { style(*rating) } else { Style::new() };
        format!("{style}{}{style:#}\n", as_text(line))
    };
    bytes(lines.iter().map(paint).collect::<String>().as_bytes())
}

pub fn plain(line: impl Into<String>) -> (String, Rating) {
    (line.into(), Rating::Unknown)
}

/// What is weak is red, what is below the minimum is yellow, and what meets it is green.
fn style(rating: Rating) -> Style {
    match rating {
        Rating::Weak => AnsiColor::Red.on_default(),
        Rating::BelowMinimum => AnsiColor::Yellow.on_default(),
        Rating::MeetsMinimum => AnsiColor::Green.on_default(),
        _ => Style::new(),
    }
}

/// Draws `part` of `whole` as a bar `width` long. Any part above zero shows.
pub fn bar(part: u64, whole: u64, width: usize) -> String {
    let filled = (part.min(whole) * width as u64).div_ceil(whole.max(1)) as usize;
    "█".repeat(filled) + &"·".repeat(width - filled)
}
