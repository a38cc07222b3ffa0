//! The time, which bare WebAssembly does not have.

use std::time::Instant;

use crate::{Error, ErrorKind, Result};

/// The current time, or an error on a platform where [`Instant::now`] would panic.
pub(crate) fn now() -> Result<Instant> {
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        let message =
            "this call needs a clock, and WebAssembly has none: run it on another machine";
        return Err(Error::new(ErrorKind::System, message));
    }
    Ok(Instant::now())
}
