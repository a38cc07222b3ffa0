use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::output::{bar, note};
use crate::table::{Causes, Place};

/// The counts, shown as a bar on a terminal and as an occasional line in a log.
pub struct Progress {
    pub changed: u64,
    pub resumed: u64,
    pub unchanged: u64,
    pub bad: u64,
    causes: Causes,
    total: Option<u64>,
    is_terminal: bool,
    started: Instant,
    drawn: Instant,
}

impl Progress {
    /// `count` gives the number of rows, if that can be known. It is called only for a terminal.
    pub fn new(count: impl FnOnce() -> Option<u64>) -> Self {
        let is_terminal = io::stderr().is_terminal();
        let total = is_terminal.then(count).flatten();
        let now = Instant::now();
        Self {
            changed: 0,
            resumed: 0,
            unchanged: 0,
            bad: 0,
            causes: Causes::default(),
            total,
            is_terminal,
            started: now,
            drawn: now,
        }
    }

    pub fn report(&mut self, place: Place, reason: &str) {
        self.bad += 1;
        self.causes.add(place, reason);
    }

    pub fn draw(&mut self) {
        if self.drawn.elapsed() < Duration::from_millis(if self.is_terminal { 100 } else { 30_000 })
        {
            return;
        }
        self.drawn = Instant::now();
        let done = self.done();
        let rate = (done - self.resumed) as f64 / self.started.elapsed().as_secs_f64();
        let text = match self.total {
            Some(total) if rate > 0.0 => {
                let left = (total.saturating_sub(done) as f64 / rate) as u64;
                format!(
                    "{} {done}/{total} rows, {}:{:02} left",
                    bar(done, total, 30),
                    left / 60,
                    left % 60
                )
            }
            _ => format!("{done} rows, {rate:.0} a second"),
        };
        if self.is_terminal { self.overwrite(&text) } else { note(text) }
    }

    /// Says why rows were bad, then what `repeated_ids` says, then the counts.
    pub fn finish(&self, repeated_ids: Option<String>) {
        self.overwrite("");
        self.causes.describe().chain(repeated_ids).for_each(note);
        let Self { unchanged, bad, resumed, .. } = self;
        let resumed = if *resumed > 0 { format!(" ({resumed} resumed)") } else { String::new() };
        let (rows, changed) = (self.done(), self.changed + self.resumed);
        note(format_args!(
            "{rows} rows: {changed} changed{resumed}, {unchanged} unchanged, {bad} bad"
        ));
    }

    fn done(&self) -> u64 {
        self.changed + self.resumed + self.unchanged + self.bad
    }

    fn overwrite(&self, text: &str) {
        if self.is_terminal {
            let _ = write!(io::stderr(), "\r{:72}\r{text}", "");
        }
    }
}
