//! Colour and bars, for reports.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};
use saltspring::password::Standing;

use super::output::line;
use super::{Outcome, Result};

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

/// `part` of `whole` as a bar `width` long. A part that is not nothing always shows.
pub fn bar(part: u64, whole: u64, width: usize) -> String {
    let filled = (part.min(whole) * width as u64).div_ceil(whole.max(1)) as usize;
    "█".repeat(filled) + &"·".repeat(width - filled)
}
