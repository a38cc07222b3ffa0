//! Standard input.

use std::io::{self, IsTerminal, Read};

use super::output::note;

/// Standard input, after a [`hint`].
pub fn waiting_stdin() -> impl Read {
    hint();
    // A terminal can be read again after Ctrl-D. A chain never goes back to a reader that has ended.
    io::stdin().chain(io::empty())
}

/// On a terminal, waiting for standard input would look like a hang.
pub fn hint() {
    if io::stdin().is_terminal() {
        let keys = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
        note(format_args!("the input comes from the terminal: end it with {keys} on a new line"));
    }
}
