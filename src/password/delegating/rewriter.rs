//! Changes to a stored value that need no password: wrapping it, and putting on or taking off a seal.

use std::sync::Arc;

use super::ids;
use super::reader::Reader;
use super::record::Route;
use super::writer::Writer;
use crate::Result;
use crate::memory::Workspace;
use crate::password::Argon2PasswordEncoder;
use crate::password::algorithms::Cost;
use crate::password::formats::wrapped;

/// Each method gives the new value, or `None` if the old one needs no change.
pub(super) struct Rewriter {
    pub(super) reader: Arc<Reader>,
    pub(super) writer: Arc<Writer>,
    pub(super) wrapper: Argon2PasswordEncoder,
}

impl Rewriter {
    pub(super) fn wrap(&self, stored: &str) -> Result<Option<String>> {
        let record = self.reader.read(stored)?;
        record.limits.clone()?;
        let Some(old) = record.wrappable() else { return Ok(None) };
        // Once wrapped, it no longer has the allowance for what its own encoder writes.
        self.reader.limits.check_cost(&old.recipe, &Cost::default())?;
        let owner = if let Route::Id(id) = &record.route { id } else { "" };
        let header = wrapped::header(old, owner)?;
        let outer = self.wrapper.0.write(&old.digest, &mut Workspace::default())?;
        let text = self.writer.delimiters.label(ids::WRAPPED, &(header + &outer));
        self.writer.store(text, record.seal.is_some()).map(Some)
    }

    #[cfg(feature = "keyring")]
    pub(super) fn seal(&self, stored: &str) -> Result<Option<String>> {
        let record = self.reader.read(stored)?;
        record.limits?;
        if record.seal.is_some_and(|seal| seal.by_primary_key) {
            return Ok(None);
        }
        self.writer.store(record.text, true).map(Some)
    }

    #[cfg(feature = "keyring")]
    pub(super) fn unseal(&self, stored: &str) -> Result<Option<String>> {
        let (text, seal) = self.reader.open(stored)?;
        Ok(seal.map(|_| text.into_string()))
    }
}
