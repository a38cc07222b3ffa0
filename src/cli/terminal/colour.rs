//! Colour and bars, for reports.

use crate::password::Standing;
use anstyle::{AnsiColor, Style};

use super::output::{as_text, bytes};
use super::{Outcome, Result};

/// Prints each line in its standing's colour, if there is a terminal and no `NO_COLOR`.
pub fn print(lines: &[(String, Standing)]) -> Result<Outcome> {
    let is_wanted = anstream::stdout().current_choice() != anstream::ColorChoice::Never;
    let paint = |(line, standing): &(String, Standing)| {
        let style = if is_wanted { style(*standing) } else { Style::new() };
        format!("{style}{}{style:#}\n", as_text(line))
    };
    bytes(lines.iter().map(paint).collect::<String>().as_bytes())
}

pub fn plain(line: impl Into<String>) -> (String, Standing) {
    (line.into(), Standing::Unknown)
}

/// Red for what is weak, yellow for what is below the minimum, and green for what meets it.
fn style(standing: Standing) -> Style {
    match standing {
        Standing::Weak => AnsiColor::Red.on_default(),
        Standing::BelowMinimum => AnsiColor::Yellow.on_default(),
        Standing::MeetsMinimum => AnsiColor::Green.on_default(),
        _ => Style::new(),
    }
}

/// Draws `part` of `whole` as a bar `width` long. Any part above zero shows.
pub fn bar(part: u64, whole: u64, width: usize) -> String {
    let filled = (part.min(whole) * width as u64).div_ceil(whole.max(1)) as usize;
    "█".repeat(filled) + &"·".repeat(width - filled)
}
