//! Opens each value before it is written. Its key may have been deleted since the change was made, as is
//! likely when a rotation is taken back.

use std::collections::HashSet;

use crate::encrypt::Keyring;
use crate::password::{DelegatingPasswordEncoder, Sealing};
use crate::{ErrorKind, Settings};
use zeroize::Zeroizing;

use super::Args;
use crate::cli::secrets::Bytes;
use crate::cli::tables::changes::Edit;
use crate::cli::tables::encrypted::form;
use crate::cli::tables::encrypted::keys::{MIN_CIPHERTEXT, is_enabled, named_key};
use crate::cli::terminal::Result;

const NO_KEYRING: &str = "its old value is a keyring's, and must be shown to open: give the service's \
                          --keyring, or the --settings that name it";
const NO_KEY: &str = "the value to write does not open with the keyring: enable its key, or bring that back from a backup";

pub struct Keys {
    /// It opens seals, and holds the keyring.
    encoder: DelegatingPasswordEncoder,
    is_undo: bool,
    /// The keys that [`rotated_key`] has given.
    seen: HashSet<u32>,
}

impl Keys {
    pub fn of(args: &Args) -> Result<Self> {
        let builder = DelegatingPasswordEncoder::builder();
        let encoder = match (&args.keyring, &args.settings) {
            (Some(path), _) => {
                builder.sealing(args.master.keyring(path)?, Sealing::Read).build()?
            }
            (None, Some(path)) => Settings::from_file(path)?.encoder(),
            (None, None) => builder.build()?,
        };
        Ok(Self { encoder, is_undo: args.undo, seen: HashSet::new() })
    }

    pub fn keyring(&self) -> Option<&Keyring> {
        self.encoder.sealing().map(|(keyring, _)| keyring)
    }

    /// Why `edit` must not be written, if so. New values were made with the primary key, so they are opened
    /// only if the keyring is at hand.
    pub fn objection(&mut self, edit: &Edit) -> Option<&'static str> {
        let has_keyring = self.keyring().is_some();
        if !has_keyring && !self.is_undo || self.opens(edit) {
            return None;
        }
        Some(if has_keyring { NO_KEY } else { NO_KEYRING })
    }

    fn opens(&mut self, edit: &Edit) -> bool {
        let Some(context) = &edit.context else {
            return match rotated_key(edit) {
                // Spring's values can seem to name a key by chance, but not the same one twice.
                Some(id) if self.seen.insert(id) => true,
                Some(id) => self.keyring().is_some_and(|keyring| is_enabled(keyring, id)),
                None => self.opens_any_seal(&edit.to),
            };
        };
        let (Some(keyring), Some(ciphertext)) = (self.keyring(), ciphertext(&edit.to, edit)) else {
            return false;
        };
        keyring.decrypt_with_context(&ciphertext, context.as_bytes()).map(Bytes::new).is_ok()
    }

    fn opens_any_seal(&self, value: &[u8]) -> bool {
        let unsealed =
            self.encoder.unseal(str::from_utf8(value).unwrap_or_default()).map(Zeroizing::new);
        !unsealed.is_err_and(|error| {
            matches!(error.kind(), ErrorKind::KeyUnavailable | ErrorKind::Decryption)
        })
    }
}

/// The key that `to` names, in a file of an earlier release, which holds no contexts. Only a rotation leads
/// from one value with a key's prefix to another of the same length.
fn rotated_key(edit: &Edit) -> Option<u32> {
    let (from, to) = (ciphertext(&edit.from, edit)?, ciphertext(&edit.to, edit)?);
    named_key(&from)
        .and(named_key(&to))
        .filter(|_| from.len() == to.len() && to.len() >= MIN_CIPHERTEXT)
}

fn ciphertext(value: &[u8], edit: &Edit) -> Option<Vec<u8>> {
    if edit.is_binary { Some(value.to_vec()) } else { form::decode_any(value) }
}
