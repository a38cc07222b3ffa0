//! Added to the copy of the library that holds every mutant.

use std::fs::File;
use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

static MUTANT: LazyLock<Option<usize>> =
    LazyLock::new(|| std::env::var("MUTANT").ok()?.parse().ok());
static REACHED: LazyLock<Option<File>> = LazyLock::new(|| {
    Some(File::options().append(true).open(std::env::var_os("REACHED")?).unwrap())
});

/// The mutant that is switched on. A function's first call is written to the file that `REACHED` names,
/// without allocating, as some tests count allocations.
pub fn active(function: u32, reached: &AtomicBool) -> Option<usize> {
    if let Some(mut file) = REACHED.as_ref()
        && !reached.swap(true, Ordering::Relaxed)
    {
        file.write_all(&function.to_ne_bytes()).unwrap();
    }
    *MUTANT
}
