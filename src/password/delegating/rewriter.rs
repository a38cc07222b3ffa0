//! Changes to a stored value that need no password: wrapping it, and putting on or taking off a seal.

use std::sync::Arc;

use super::ids;
use super::locks::{self, Lock};
use super::reader::Reader;
use super::record::{Record, Route};
use super::writer::Writer;
use crate::ErrorKind::{MalformedHash, NotSealed, UnknownFormat};
use crate::memory::Workspace;
use crate::password::Argon2PasswordEncoder;
use crate::password::algorithms::Cost;
use crate::password::encoders::check::Check;
use crate::password::encoders::verify::{Pair, verify_one};
use crate::password::formats::wrapped::{self, Owner};
use crate::password::hash::Hash;
use crate::secret::SecretText;
use crate::{Error, ErrorKind, Result};

/// Each method gives the new value, or `None` if the old one needs no change.
#[derive(Clone)]
pub(super) struct Rewriter {
    pub(super) reader: Arc<Reader>,
    pub(super) writer: Arc<Writer>,
    pub(super) wrapper: Argon2PasswordEncoder,
}

type Change = fn(&Rewriter, &str) -> Result<Option<String>>;

impl Rewriter {
    /// Applies `change` to `stored`, or to the hash behind its lock, which stays.
    pub(super) fn rewrite(&self, stored: &str, change: Change) -> Result<Option<String>> {
        let stored = &*self.reader.admit(stored)?;
        let Some(Lock { mark, rest }) = locks::find(stored, &self.reader.resolver) else {
            return change(self, stored);
        };
        let new = match change(self, rest) {
            Ok(Some(new)) => SecretText::from(new),
            Ok(None) => return Ok(None),
            // Nothing is known to stand behind the lock.
            Err(error) if matches!(error.kind(), UnknownFormat | MalformedHash) => {
                return Err(locks::error());
            }
            Err(error) if error.kind() == NotSealed && self.reader.read(rest).is_err() => {
                return Err(locks::error());
            }
            Err(error) => return Err(error),
        };
        let locked = SecretText::from([mark, &new].concat());
        if locks::find(&locked, &self.reader.resolver).is_none() {
            let message = "with its lock mark before it, the new value would be a plain-text \
                           password: wrap it first";
            return Err(Error::new(ErrorKind::Other, message));
        }
        self.writer.policy.release(locked).map(Some)
    }

    pub(super) fn wrap(&self, stored: &str) -> Result<Option<String>> {
        let record = self.reader.read(stored)?;
        record.limits.clone()?;
        let Some(text) = self.wrapped_text(&record, &mut Workspace::default())? else {
            return Ok(None);
        };
        self.writer.store(text, record.seal.is_some()).map(Some)
    }

    /// The record's hash, wrapped and not yet sealed.
    pub(super) fn wrapped_text(
        &self,
        record: &Record,
        workspace: &mut Workspace,
    ) -> Result<Option<SecretText>> {
        let Some(old) = record.wrappable() else { return Ok(None) };
        // Once wrapped, it no longer has the allowance for what its own encoder writes.
        self.reader.limits.check_cost(&old.recipe, &Cost::default())?;
        let owner = match &record.route {
            Route::Id(id) => Owner::Encoder(id.clone()),
            Route::Source(name) => Owner::Source((*name).to_owned()),
            // Of these, only the fallback can have a secret.
            Route::Fallback | Route::Foreign(_) | Route::Wrapped => Owner::Encoder(String::new()),
        };
        let header = wrapped::header(old, &owner)?;
        let outer = self.wrapper.0.write(&old.digest, workspace)?;
        Ok(Some(self.writer.delimiters.label(ids::WRAPPED, &(header + &outer))))
    }

    pub(super) fn check_wrap(&self, old: &str, new: &str) -> Result<()> {
        let read = |stored| -> Result<Record> {
            let stored = self.reader.admit(stored)?;
            let lock = locks::find(&stored, &self.reader.resolver);
            let record = self.reader.read(lock.map_or(&stored, |lock| lock.rest))?;
            record.limits.clone().map(|()| record)
        };
        let (old, new) = (read(old)?, read(new)?);
        match old.wrappable().zip(new.check.hash()) {
            Some((old, new))
                if new.inner.as_ref() == Some(&old.recipe)
                    && new.preparation == old.preparation =>
            {
                let outer = Hash::of(new.recipe.clone(), new.digest.clone());
                verify_one(Ok(Pair {
                    spellings: vec![old.digest.clone()],
                    check: Check::Hash(outer),
                }))
            }
            _ => Err(Error::mismatch()),
        }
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
    pub(super) fn reseal(&self, stored: &str) -> Result<Option<String>> {
        match self.reader.open(stored)? {
            (_, Some(seal)) if seal.by_primary_key => Ok(None),
            (text, Some(_)) => self.writer.store(text, true).map(Some),
            (text, None) if locks::find(&text, &self.reader.resolver).is_some() => {
                Err(locks::error())
            }
            (_, None) => {
                let message = "the stored value is not sealed: find out who wrote it";
                Err(Error::new(NotSealed, message))
            }
        }
    }

    #[cfg(feature = "keyring")]
    pub(super) fn unseal(&self, stored: &str) -> Result<Option<String>> {
        let (text, seal) = self.reader.open(stored)?;
        Ok(seal.map(|_| text.into_string()))
    }
}
