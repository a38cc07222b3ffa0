//! The encoder behind an id.

use std::fmt;
use std::sync::Arc;

use super::record::Draft;
use crate::Result;
use crate::memory::Workspace;
use crate::password::PasswordEncoder;
use crate::password::algorithms::Kdf;
use crate::password::encoders::encoder::Scheme;
use crate::password::encoders::verify::Check;
use crate::secret::{SecretText, wiping_stack};

/// An encoder, with a view inside it if it is one of this crate's.
#[derive(Clone)]
pub(super) struct Delegate {
    encoder: Arc<dyn PasswordEncoder>,
    pub(super) scheme: Option<Arc<Scheme>>,
    /// Only its settings say where the salt ends and the digest begins, and nobody has confirmed them.
    pub(super) guesses_digest: bool,
}

impl Delegate {
    pub(super) fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        let scheme = encoder.builtin().map(|builtin| builtin.0);
        Self { scheme, encoder: Arc::new(encoder), guesses_digest: false }
    }

    pub(super) fn guessing(encoder: impl PasswordEncoder + 'static) -> Self {
        Self { guesses_digest: true, ..Self::new(encoder) }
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

    /// A new hash, without an id. A built-in encoder makes it at the cost `kdf`, if there is one.
    pub(super) fn write(
        &self,
        kdf: Option<Kdf>,
        password: &[u8],
        workspace: &mut Workspace,
    ) -> Result<Draft> {
        if let Some(scheme) = &self.scheme {
            return Draft::of(
                scheme.hash(kdf.unwrap_or_else(|| scheme.settings().kdf), password, workspace)?,
                scheme,
            );
        }
        workspace.release();
        let text = SecretText::from(wiping_stack(|| self.encoder.encode_bytes(password))?);
        Ok(Draft { meant: self.parse(&text)?, text })
    }

    /// A check that costs what one of this encoder's hashes does. Its result is never believed.
    pub(super) fn decoy(&self) -> Result<Draft> {
        match &self.scheme {
            Some(scheme) => Draft::of(scheme.model(scheme.settings().kdf), scheme),
            None => self.write(None, b"A decoy, 1 of a kind", &mut Workspace::default()),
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
