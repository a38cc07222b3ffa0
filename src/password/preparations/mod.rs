//! What an application did to a password before it hashed it.
//!
//! A format states its preparation: nothing here is inferred from the algorithm. A new one is a row
//! in `table`.

mod php;
#[cfg(feature = "foreign")]
mod phpbb;
mod prehash;
mod table;
#[cfg(feature = "nfc")]
pub(crate) mod unicode;

#[cfg(feature = "foreign")]
pub(crate) use php::trim;
#[cfg(feature = "foreign")]
pub(crate) use phpbb::escape_html;
pub(crate) use table::Preparation;

use crate::secret::Secret;

impl Preparation {
    /// What follows the algorithm's name in `{wrapped}v1` and `v2`.
    pub(crate) fn wrapped_name(self) -> &'static str {
        self.row().wrapped_name
    }

    /// All that the application may have hashed when `typed` was typed, each once. There are several
    /// where its ways in differ; how many depends on the password alone.
    pub(crate) fn candidates(self, typed: &[u8], salt: &[u8], secret: &[u8]) -> Vec<Secret> {
        let mut candidates = Vec::new();
        for form in (self.row().forms)(typed) {
            // White space must not stand in for the empty password, which is refused elsewhere.
            let is_lost = form.is_empty() && !typed.is_empty();
            let candidate = (self.row().finish)(&form, salt, secret);
            if !is_lost && !candidates.contains(&candidate) {
                candidates.push(candidate);
            }
        }
        candidates
    }

    /// Whether the application would overlook a part of `typed`, such as a space that was pasted
    /// along. A login with it then does not show which of the two the user's password is.
    pub(crate) fn overlooks_part_of(self, typed: &[u8]) -> bool {
        (self.row().overlooks)(typed)
    }
}
