//! Waits for a lock that says so, and ends.

use std::thread;
use std::time::{Duration, Instant};

use super::Result;
use super::output::note;

/// A shorter wait is not worth a word.
const QUIET: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// Repeats `attempt` while it gives `None`, which means that `holder` is in the way.
pub fn patiently<T>(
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
            return Err(
                format!("gave up after {limit:?}, as {holder}: try again when it is done").into()
            );
        }
        if waited >= QUIET && !std::mem::replace(&mut has_said, true) {
            note(format_args!("waiting for up to {limit:?}, as {holder}"));
        }
        thread::sleep((waited / 8).min(LONGEST_PAUSE));
    }
}
