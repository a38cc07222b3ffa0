//! Printing, for which a closed pipe is no error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};
use saltspring::password::Standing;

use crate::{Outcome, Result};

/// Prints a command's result as it is.
pub fn bytes(result: &[u8]) -> Result<Outcome> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(result).and_then(|()| stdout.flush());
    match written {
        Err(cause) if !is_closed_pipe(&cause) => {
            Err(format!("cannot write to standard output: {cause}").into())
        }
        _ => Ok(Outcome::Success),
    }
}

/// Whoever closed the pipe, as `head` does, has all that it wants.
pub fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// As [`line`], for text from [`paint`]. Colours stay only on a terminal, and not under `NO_COLOR`.
pub fn coloured(result: &str) -> Result<Outcome> {
    let stdout = anstream::stdout();
    match stdout.current_choice() {
        anstream::ColorChoice::Never => line(anstream::adapter::strip_str(result)),
        _ => line(result),
    }
}

/// Red for what is weak, yellow for what is below the minimum, and green for what meets it.
pub fn paint(text: impl Display, standing: Standing) -> String {
    let style = match standing {
        Standing::Weak => AnsiColor::Red.on_default(),
        Standing::BelowMinimum => AnsiColor::Yellow.on_default(),
        Standing::MeetsMinimum => AnsiColor::Green.on_default(),
        _ => Style::new(),
    };
    format!("{style}{text}{style:#}")
}

/// Prints a command's result, and a line end.
pub fn line(result: impl Display) -> Result<Outcome> {
    bytes(format!("{result}\n").as_bytes())
}

/// Prints to standard error.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// Puts the file's name before an error about it.
pub fn about<E: Display>(path: &Path) -> impl Fn(E) -> String {
    move |cause| format!("{}: {cause}", path.display())
}

/// `part` of `whole` as a bar `width` long. A part that is not nothing always shows.
pub fn bar(part: u64, whole: u64, width: usize) -> String {
    let filled = (part.min(whole) * width as u64).div_ceil(whole.max(1)) as usize;
    "█".repeat(filled) + &"·".repeat(width - filled)
}

/// A standing's name in JSON.
pub fn standing_key(standing: Standing) -> &'static str {
    match standing {
        Standing::Weak => "weak",
        Standing::BelowMinimum => "below_minimum",
        Standing::MeetsMinimum => "meets_minimum",
        _ => "unknown",
    }
}
