//! Opens each value before it is written. Its key may have been deleted since the change was made, as is
//! likely when a rotation is taken back. It also asks the service's settings, where they are known.

use std::collections::HashSet;

use anyhow::Result;

use crate::columns::encoding::{Decoded, Encoding, MIN_CIPHERTEXT, named_key};
use crate::encrypt::Keyring;
use crate::password::{DelegatingPasswordEncoder, Sealing};
use crate::{ErrorKind, Settings};
use zeroize::Zeroizing;

use super::Args;
use super::logins::{LOCKS_OUT, UNJUDGED, is_hardened, locks_out};
use crate::cli::secrets::Bytes;
use crate::cli::tables::changes::{Edit, KeyFile};
use crate::cli::terminal::output::note;

const NO_KEYRING: &str = "its old value is a keyring's, and must be shown to open: give the service's \
                          --keyring, or the --settings that name it";
const NO_KEY: &str = "the value to write does not open with the keyring: enable its key, or bring that back from a backup";
const NO_NAMED_KEY: &str = "the value to write does not open with the keyring that the change names: enable its key, \
                            bring that back from a backup, or give the service's --keyring";
const UNCHECKED: &str = "warning: could not check that the values to write still open. If their key is gone, those \
                         rows become unreadable: to check first, give the service's --keyring, or the --settings \
                         that name it";

pub struct Keys<'a> {
    args: &'a Args,
    /// It opens seals, and holds the keyring.
    encoder: DelegatingPasswordEncoder,
    /// How the service reads hashes, if its settings are known.
    service: Option<DelegatingPasswordEncoder>,
    /// The file that the last change named. It stands in for what the user did not give.
    named: Option<KeyFile>,
    /// The keys that the values of unmarked rotations have named.
    seen: HashSet<u32>,
    has_warned: bool,
    has_named_unjudged: bool,
}

/// Whether a value opens, or needs no key.
enum Opens {
    Yes,
    No,
    Unknown,
}

impl<'a> Keys<'a> {
    pub fn of(args: &'a Args) -> Result<Self> {
        let settings = args.settings.clone().map(KeyFile::Settings);
        let service = settings.map(|file| load(Some(&file), args)).transpose()?;
        let encoder = match (args.keyring.clone().map(KeyFile::Keyring), &service) {
            (None, Some(service)) => service.clone(),
            (keyring, _) => load(keyring.as_ref(), args)?,
        };
        Ok(Self {
            args,
            encoder,
            service,
            named: None,
            seen: HashSet::new(),
            has_warned: false,
            has_named_unjudged: false,
        })
    }

    pub fn keyring(&self) -> Option<&Keyring> {
        self.encoder.keyring()
    }

    /// Why `edit` must not be written, if so. Without any keyring an undo is refused, as its key is likely to
    /// be gone. A new value was made with the primary key, so it only gets a warning.
    pub fn objection(&mut self, edit: &Edit) -> Result<Option<&'static str>> {
        let is_told = self.args.keyring.is_some() || self.args.settings.is_some();
        if self.args.settings.is_none() && edit.keys != self.named {
            // The file may be on another machine, or under a master key. A pipe would be waited on for ever.
            let file = edit
                .keys
                .as_ref()
                .filter(|(KeyFile::Keyring(path) | KeyFile::Settings(path))| path.is_file());
            let loaded = load(file, self.args);
            let is_settings = matches!(file, Some(KeyFile::Settings(_)));
            self.service = loaded.as_ref().ok().filter(|_| is_settings).cloned();
            if !is_told {
                self.encoder = loaded.or_else(|_| load(None, self.args))?;
            }
            self.named = edit.keys.clone();
        }
        let is_unjudged = self.args.undo && self.service.is_none() && is_hardened(&edit.from);
        if is_unjudged && !std::mem::replace(&mut self.has_named_unjudged, true) {
            note(UNJUDGED);
        }
        Ok(match (self.opens(edit), self.keyring()) {
            (Opens::No, Some(_)) => Some(if is_told { NO_KEY } else { NO_NAMED_KEY }),
            _ if self.service.as_ref().is_some_and(|it| locks_out(edit, it)) => Some(LOCKS_OUT),
            (Opens::Yes, _) => None,
            (Opens::No, None) if self.args.undo => Some(NO_KEYRING),
            (Opens::No | Opens::Unknown, _) => {
                if !std::mem::replace(&mut self.has_warned, true) {
                    note(UNCHECKED);
                }
                None
            }
        })
    }

    fn opens(&mut self, edit: &Edit) -> Opens {
        let opens = if let Some(context) = &edit.context {
            self.keyring().zip(ciphertext(&edit.to, edit)).is_some_and(|(keyring, value)| {
                keyring.decrypt_with_context(&value, context.as_bytes()).map(Bytes::new).is_ok()
            })
        } else if let Some(opens) = self.opens_unmarked(edit) {
            return opens;
        } else {
            let value = str::from_utf8(&edit.to).unwrap_or_default();
            !self.encoder.unseal(value).map(Zeroizing::new).is_err_and(|error| {
                matches!(error.kind(), ErrorKind::KeyUnavailable | ErrorKind::Decryption)
            })
        };
        if opens { Opens::Yes } else { Opens::No }
    }

    /// A file of an earlier release holds no contexts or names, so only a value's prefix shows its key.
    /// `None` if the value is not a keyring's.
    fn opens_unmarked(&mut self, edit: &Edit) -> Option<Opens> {
        let to = ciphertext(&edit.to, edit).filter(|_| edit.destination.column.is_none())?;
        let id = named_key(&to).filter(|_| to.len() >= MIN_CIPHERTEXT)?;
        // Only a rotation leads from one value with a key's prefix to another of the same length.
        let from = ciphertext(&edit.from, edit).filter(|from| from.len() == to.len());
        let rotated_from = from.and_then(|from| named_key(&from));
        if self.args.undo && rotated_from.is_none() {
            return None;
        }
        if self.keyring().is_some_and(|keyring| keyring.is_enabled(id)) {
            return Some(Opens::Yes);
        }
        // One of Spring's values in 128 seems to name a key. By chance it names neither one that the keyring
        // lists nor the same one twice, and it is as long as its keyring's value only in whole blocks.
        let is_repeated = rotated_from.is_some() && !self.seen.insert(id);
        let keys = self.keyring().map(|keyring| keyring.keyset().keys()).unwrap_or_default();
        let is_listed = |id| keys.iter().any(|key| key.id == id);
        let is_rotation = rotated_from.is_some_and(is_listed) && !to.len().is_multiple_of(8);
        Some(if is_listed(id) || is_repeated || is_rotation { Opens::No } else { Opens::Unknown })
    }
}

fn load(file: Option<&KeyFile>, args: &Args) -> Result<DelegatingPasswordEncoder> {
    let builder = DelegatingPasswordEncoder::builder();
    Ok(match file {
        Some(KeyFile::Keyring(path)) => {
            builder.sealing(args.master.keyring(path)?, Sealing::Read).build()?
        }
        Some(KeyFile::Settings(path)) if args.settings.is_some() => {
            Settings::from_file(path)?.encoder()
        }
        // Only a change has named this file, so it must not make the command run a program.
        Some(KeyFile::Settings(path)) => Settings::from_untrusted_file(path)?.encoder(),
        None => builder.build()?,
    })
}

fn ciphertext(value: &[u8], edit: &Edit) -> Option<Vec<u8>> {
    let decoded = Decoded::new(value);
    (edit.is_binary || decoded.encoding != Encoding::Raw).then(|| decoded.bytes().to_vec())
}
