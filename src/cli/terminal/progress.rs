//! Shows how far a long run has come, and what it is waiting for. A terminal gets a bar, and a log
//! gets an occasional line.

use std::io::{self, IsTerminal};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};

use super::output::note;

const LOG_INTERVAL: Duration = Duration::from_secs(30);
/// A wait for a lock that is shorter than this is not mentioned.
const QUIET: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// The bar is cleared when this is dropped.
pub struct Progress {
    bar: ProgressBar,
    logged: Instant,
    log_line: fn(&ProgressBar) -> String,
}

impl Progress {
    /// `count` gives the number of rows, if that can be known, and `at_interrupt` is said at
    /// Ctrl-C. Both are used only on a terminal.
    pub fn new(count: impl FnOnce() -> Option<u64>, at_interrupt: &'static str) -> Self {
        let log_line = |bar: &ProgressBar| {
            let rate = bar.position() as f64 / bar.elapsed().as_secs_f64();
            format!("{} rows, {rate:.0} a second", bar.position())
        };
        if !io::stderr().is_terminal() {
            return Self::start(ProgressBar::hidden(), log_line);
        }
        // Whatever is under way is safe to cut short, as it must be for a kill.
        let _ = ctrlc::set_handler(move || {
            note(format_args!("\ninterrupted: {at_interrupt}"));
            std::process::exit(130);
        });
        let bar = match count() {
            Some(rows) => styled(ProgressBar::new(rows), "{bar:30} {pos}/{len} rows, {eta} left"),
            None => styled(ProgressBar::no_length(), "{pos} rows, {elapsed}"),
        };
        Self::start(bar, log_line)
    }

    /// Counts bytes in place of rows, out of `length` if that is known.
    pub fn of_bytes(length: Option<u64>) -> Self {
        let bar = match length {
            Some(length) => styled(
                ProgressBar::new(length),
                "{bar:30} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            ),
            None => styled(ProgressBar::no_length(), "{bytes}, {bytes_per_sec}"),
        };
        bar.set_style(bar.style().progress_chars("█·"));
        Self::start(bar, |bar| format!("{} read", HumanBytes(bar.position())))
    }

    fn start(bar: ProgressBar, log_line: fn(&ProgressBar) -> String) -> Self {
        Self { bar: bar.with_finish(ProgressFinish::AndClear), logged: Instant::now(), log_line }
    }

    pub fn show(&mut self, done: u64) {
        self.bar.set_position(done);
        if self.bar.is_hidden() && self.logged.elapsed() >= LOG_INTERVAL {
            self.logged = Instant::now();
            note((self.log_line)(&self.bar));
        }
    }

    /// Restarts the estimate of the time left, for when the rows so far say nothing about the speed
    /// of the rest.
    pub fn forget_speed(&self) {
        self.bar.reset_eta();
    }
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style);
    }
    bar
}

/// Repeats `attempt` for up to `limit` while it gives `None`, which means that `holder` has a lock.
pub fn wait_for_lock<T>(
    limit: Duration,
    holder: &str,
    mut attempt: impl FnMut() -> Result<Option<T>>,
) -> Result<T> {
    let (start, mut has_said) = (Instant::now(), false);
    loop {
        if let Some(result) = attempt()? {
            return Ok(result);
        }
        let waited = start.elapsed();
        if waited >= limit {
            bail!("gave up after {limit:?}, as {holder}: try again when it is done");
        }
        if waited >= QUIET && !std::mem::replace(&mut has_said, true) {
            note(format_args!("waiting for up to {limit:?}, as {holder}"));
        }
        thread::sleep((waited / 8).min(LONGEST_PAUSE));
    }
}
