//! Printing, for which a closed pipe is no error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use saltspring::password::Standing;

use super::{Outcome, Result};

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

/// A standing's name in JSON.
pub fn standing_key(standing: Standing) -> &'static str {
    match standing {
        Standing::Weak => "weak",
        Standing::BelowMinimum => "below_minimum",
        Standing::MeetsMinimum => "meets_minimum",
        _ => "unknown",
    }
}
