//! Whether a new password may be chosen: rules of the service's own, and the Pwned Passwords list.

mod pwned;
mod pwned_file;

pub use pwned::PwnedQuery;
pub use pwned_file::PwnedFile;
