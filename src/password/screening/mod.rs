//! Whether a new password may be chosen: rules of the service's own, and the Pwned Passwords list.

mod names;
mod pwned;
mod rules;

pub use pwned::{PwnedFile, PwnedQuery};
pub use rules::{PasswordRules, Rejection};
