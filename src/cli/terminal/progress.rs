//! How far a long run has come: a bar on a terminal, and an occasional line in a log.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output::note;

const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// The bar is cleared when this is dropped.
pub struct Progress {
    bar: ProgressBar,
    logged: Instant,
}

impl Progress {
    /// `count` gives the number of rows, if that can be known, and `at_interrupt` is said at
    /// Ctrl-C. Both are used only on a terminal.
    pub fn new(count: impl FnOnce() -> Option<u64>, at_interrupt: &'static str) -> Self {
        if !io::stderr().is_terminal() {
            return Self { bar: ProgressBar::hidden(), logged: Instant::now() };
        }
        // Whatever is under way is safe to cut short, as it must be for a kill.
        let _ = ctrlc::set_handler(move || {
            note(format_args!("\ninterrupted: {at_interrupt}"));
            std::process::exit(130);
        });
        let (bar, template) = match count() {
            Some(rows) => (ProgressBar::new(rows), "{bar:30} {pos}/{len} rows, {eta} left"),
            None => (ProgressBar::no_length(), "{pos} rows, {elapsed}"),
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        Self { bar: bar.with_finish(ProgressFinish::AndClear), logged: Instant::now() }
    }

    pub fn show(&mut self, done: u64) {
        self.bar.set_position(done);
        if self.bar.is_hidden() && self.logged.elapsed() >= LOG_INTERVAL {
            self.logged = Instant::now();
            let rate = done as f64 / self.bar.elapsed().as_secs_f64();
            note(format_args!("{done} rows, {rate:.0} a second"));
        }
    }

    /// For when the rows so far say nothing about the speed of the rest.
    pub fn forget_speed(&self) {
        self.bar.reset_eta();
    }
}
