//! Whether a new password may be chosen: rules of the service's own, and the Pwned Passwords list.

mod names;
mod pwned;
mod pwned_file;
mod rules;

pub use pwned::PwnedQuery;
pub use pwned_file::PwnedFile;
pub use rules::{PasswordRules, Rejection};
