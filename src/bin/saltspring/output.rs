//! Printing that does not panic on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use saltspring::password::Standing;

use crate::{Outcome, Result};

/// Prints a command's result as it is.
pub fn bytes(result: &[u8]) -> Result<Outcome> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(result).and_then(|()| stdout.flush());
    written.map_err(|cause| format!("cannot write to standard output: {cause}"))?;
    Ok(Outcome::Success)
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
