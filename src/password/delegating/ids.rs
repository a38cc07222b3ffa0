//! The `{id}` before a stored value.

use crate::password::formats::fields::is_padding;
use crate::password::formats::wrapped;
use crate::secret::SecretText;
use crate::{Error, Result};

pub(super) const WRAPPED: &str = wrapped::ID;
pub(super) const SEALED: &str = "sealed";
pub(super) const RESERVED: [&str; 2] = [WRAPPED, SEALED];

/// What stands before and after an id.
#[derive(Clone, Debug)]
pub(super) struct Delimiters {
    pub(super) prefix: String,
    pub(super) suffix: String,
}

impl Default for Delimiters {
    fn default() -> Self {
        Self { prefix: "{".to_owned(), suffix: "}".to_owned() }
    }
}

impl Delimiters {
    /// `text` under `id`.
    pub(super) fn label(&self, id: &str, text: &str) -> SecretText {
        [&self.prefix, id, &self.suffix, text].concat().into()
    }

    /// `id` as it is written, for a message.
    pub(super) fn show(&self, id: &str) -> String {
        self.label(id, "").into_string()
    }

    /// The id and the text after it.
    pub(super) fn split<'a>(&self, stored: &'a str) -> Option<(&'a str, &'a str)> {
        let opened = stored.strip_prefix(&self.prefix);
        let opened =
            opened.or_else(|| stored.trim_start_matches(is_padding).strip_prefix(&self.prefix))?;
        opened.split_once(&self.suffix)
    }

    /// Refuses delimiters or ids that would not read back as they were written.
    pub(super) fn check(&self, ids: &[&str]) -> Result<()> {
        let Self { prefix, suffix } = self;
        if suffix.is_empty() || prefix.contains(suffix) {
            return Err(Error::config("the id suffix must not be empty, or part of the prefix"));
        }
        for id in ids {
            if RESERVED.contains(id) || !(1..=wrapped::MAX_ID_LENGTH).contains(&id.len()) {
                let message =
                    format!("the id {id:?} is reserved, empty or over 64 bytes: rename it");
                return Err(Error::config(message));
            }
        }
        for id in ids.iter().copied().chain(RESERVED) {
            let reads_back = self.split(&self.label(id, "")) == Some((id, ""));
            if !reads_back || !prefix.is_empty() && id.contains(prefix) {
                let message = format!("the id {id:?} holds a delimiter: change one or the other");
                return Err(Error::config(message));
            }
        }
        Ok(())
    }
}
