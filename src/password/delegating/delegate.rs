//! The encoder behind an id.

use std::fmt;
use std::sync::Arc;

use crate::Result;
use crate::memory::Workspace;
use crate::password::PasswordEncoder;
use crate::password::encoders::check::Check;
use crate::password::encoders::scheme::Scheme;
use crate::password::hash::Hash;
use crate::secret::{Secret, SecretText, wiping_stack};

/// An encoder, with a view inside it if it is one of this crate's.
#[derive(Clone)]
pub(super) struct Delegate {
    encoder: Arc<dyn PasswordEncoder>,
    pub(super) scheme: Option<Arc<Scheme>>,
    /// Its text holds no settings, and nobody has said that these defaults wrote the table.
    pub(super) is_assumed: bool,
}

impl Delegate {
    pub(super) fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        let scheme = encoder.builtin().map(|builtin| builtin.0);
        Self { scheme, encoder: Arc::new(encoder), is_assumed: false }
    }

    pub(super) fn assumed(encoder: impl PasswordEncoder + 'static) -> Self {
        Self { is_assumed: true, ..Self::new(encoder) }
    }

    pub(super) fn encoder(&self) -> &dyn PasswordEncoder {
        &*self.encoder
    }

    pub(super) fn parse(&self, text: &str) -> Result<Check> {
        match &self.scheme {
            Some(scheme) => scheme.format.parse(text).map(Check::Hash),
            None => Ok(Check::Custom { encoder: self.encoder.clone(), text: text.into() }),
        }
    }

    pub(super) fn write(&self, password: &[u8], workspace: &mut Workspace) -> Result<SecretText> {
        if let Some(scheme) = &self.scheme {
            return scheme.write(password, workspace);
        }
        workspace.release();
        wiping_stack(|| self.encoder.encode_bytes(password)).map(Into::into)
    }

    /// A check that costs what one of this encoder's hashes does. Its result is never believed.
    pub(super) fn decoy(&self) -> Result<Check> {
        let Some(scheme) = &self.scheme else {
            return self.parse(&self.encoder.encode_bytes(b"A decoy, 1 of a kind")?);
        };
        let recipe = scheme.settings();
        let digest = Secret::zeroed(recipe.length);
        Ok(Check::Hash(Hash::of(recipe, digest)))
    }

    /// The stored text of one of this encoder's own checks.
    pub(super) fn text_of(&self, check: &Check) -> Option<SecretText> {
        match check {
            Check::Custom { text, .. } => Some(text.clone()),
            Check::Hash(hash) => self.scheme.as_ref()?.format.print(hash).ok().map(Into::into),
        }
    }
}

impl fmt::Debug for Delegate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.scheme {
            Some(scheme) => scheme.format.fmt(f),
            None => f.write_str("custom"),
        }
    }
}
