//! What passes between the command and whoever runs it.

pub mod input;
pub mod output;
pub mod paste;
pub mod progress;

/// How a command that did not fail ended.
pub enum Outcome {
    Success,
    /// The password did not match, or there were findings.
    Negative,
}
