//! Finds out what a row holds, and opens it: with the keyring, or else in the form that the column is leaving.

use std::collections::HashSet;

use anyhow::{Context as _, Result, anyhow, bail};

use crate::encrypt::Keyring;

use super::context::Context;
use super::stored::{Stored, is_enabled, named_key};
use super::{Column, Goal, OldForm, plain};
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::secrets::Bytes;
use crate::cli::tables::rows::{ExtraColumn, Row, Table};
use crate::cli::terminal::output::note;

const NO_CONTEXT: &str = "give --context as your service spells it, such as 'users.phone:{id}', or --context '' if it \
                          binds its values to nothing";

pub struct Opener {
    pub keyring: Option<Keyring>,
    /// The ids of all the keyring's keys, enabled or not.
    key_ids: HashSet<u32>,
    pub old_form: OldForm,
    pub encoding: Option<Encoding>,
    context: Context,
    old_context: Option<Context>,
    /// The two contexts with the zeros of `ZEROFILL` columns. They only explain why a value does not open.
    with_zeros: Vec<Context>,
    /// Whether empty text is a plain value like any other.
    takes_empty: bool,
}

/// What a row turned out to hold.
#[derive(Default)]
pub enum Content {
    /// The row's cells could not be read.
    #[default]
    Unreadable,
    Null,
    /// Empty text that stays so.
    Empty,
    /// A value that this key opened. `old_context` is set if the column's own context did not open it.
    Keyring {
        key: u32,
        old_context: Option<String>,
    },
    /// A value that names this key of the keyring, and does not open.
    Misbound {
        key: u32,
    },
    OldScheme,
    /// A ciphertext that the old scheme does not open.
    OldSchemeFailure,
    /// A value of the Spring scheme that the column is moving to.
    NewScheme,
    Plain,
    /// A value that looks encrypted, and is taken for plain on the user's word.
    Lookalike,
    /// A value that nothing opens.
    Unknown,
}

impl Opener {
    /// Adds the columns that the contexts name to `others`.
    pub fn new(column: Column, goal: &Goal, others: &mut Vec<ExtraColumn>) -> Result<Self> {
        let Column { source, keyring, context, old_context, old_form, encoding, .. } = column;
        let has_old_form = !matches!(old_form, OldForm::None);
        // A rotation that lacks its context opens nothing, but these runs would bind every value to none.
        if matches!(goal, Goal::Keyring)
            && context.is_none()
            && (has_old_form || old_context.is_some())
        {
            bail!(NO_CONTEXT);
        }
        if let OldForm::Plain { .. } = old_form {
            plain::check_keyring(keyring.as_ref().context("--scheme plain needs --keyring")?)?;
        }
        let mut parse =
            |template: &str| Context::parse(template, source.selection.id.len(), others);
        Ok(Self {
            key_ids: keyring.iter().flat_map(|it| it.keyset().keys()).map(|key| key.id).collect(),
            keyring,
            old_form,
            encoding,
            context: parse(context.unwrap_or_default())?,
            old_context: old_context.map(parse).transpose()?,
            with_zeros: Vec::new(),
            takes_empty: match goal {
                Goal::Keyring => has_old_form,
                Goal::Spring(_) => false,
                Goal::Index(_) => true,
            },
        })
    }

    /// Checks the old scheme against a row whose plaintext is known.
    pub fn prove(&mut self, row: &Row, plaintext: fn() -> Result<Vec<Bytes>>) -> Result<()> {
        let stored = Stored::of(row, self.encoding, String::new())?;
        let has_moved = stored.decode().is_ok_and(|value| self.own_key(&value).is_some());
        let OldForm::Scheme(scheme) = &mut self.old_form else {
            bail!("plain values need no check");
        };
        if has_moved {
            note(
                "note: the row of --check-value has moved to the keyring, so it proves nothing any more",
            );
            return Ok(());
        }
        scheme.prove(&stored, &plaintext()?)
    }

    /// Prepares to recognise the values that are bound to a number as `table` prints it.
    pub fn look_for_zeros(&mut self, table: &Table) {
        let contexts = self.old_context.iter().chain([&self.context]);
        self.with_zeros = contexts.filter_map(|context| context.with_zeros(table)).collect();
    }

    pub fn keyring(&self) -> Result<&Keyring> {
        self.keyring.as_ref().context("give --keyring")
    }

    /// Whether the value is under the primary key and the column's own context.
    pub fn is_current(&self, content: &Content) -> bool {
        let primary = self.keyring.as_ref().map(|keyring| keyring.keyset().primary_id());
        matches!(content, Content::Keyring { key, old_context: None } if Some(*key) == primary)
    }

    /// The row's value, or `None` if it has none to open.
    pub fn stored<'a>(&self, row: &'a Row) -> Result<Option<Stored<'a>>> {
        let value = row.value.as_deref().map_err(|reason| anyhow!("{reason}"))?;
        if row.is_null || value.trim().is_empty() && !self.takes_empty {
            return Ok(None);
        }
        if row.id.is_empty() {
            bail!("its id is empty");
        }
        Stored::of(row, self.encoding, self.context.of(row)?).map(Some)
    }

    /// What the value is, with its plaintext or the reason why it has none.
    pub fn open(&self, stored: &Stored) -> (Content, Result<Bytes>) {
        let opened = self.open_with_keyring(stored).transpose();
        let opened = opened.unwrap_or_else(|| self.open_in_old_form(stored));
        opened.unwrap_or_else(|cause| (Content::Unknown, Err(cause)))
    }

    /// `None` if the value is not the keyring's.
    fn open_with_keyring(&self, stored: &Stored) -> Result<Option<(Content, Result<Bytes>)>> {
        let (Some(keyring), Ok(ciphertext)) = (&self.keyring, stored.decode()) else {
            return Ok(None);
        };
        let open = |context: &str| {
            let (plaintext, key) =
                keyring.decrypt_and_identify(&ciphertext, context.as_bytes()).ok()?;
            Some((Bytes::new(plaintext), key?))
        };
        if let Some((plaintext, key)) = open(&stored.context) {
            return Ok(Some((Content::Keyring { key, old_context: None }, Ok(plaintext))));
        }
        let old_context = self.old_context.as_ref().map(|it| it.of(stored.row)).transpose()?;
        if let Some((plaintext, key)) = old_context.as_deref().and_then(open) {
            return Ok(Some((Content::Keyring { key, old_context }, Ok(plaintext))));
        }
        for context in &self.with_zeros {
            if let Some((_, key)) = open(&context.of(stored.row)?) {
                return Ok(Some((
                    Content::Misbound { key },
                    Err(anyhow!(context.advice_on_zeros())),
                )));
            }
        }
        // A value that names one of the keys goes no further, as a scheme without authentication might open it.
        let Some(key) = self.own_key(&ciphertext) else { return Ok(None) };
        let cause = match is_enabled(keyring, key) {
            true => anyhow!(
                "key {key} does not open it: check --context and --id-column, and that the key is AES-GCM"
            ),
            false => anyhow!("its key {key} is not enabled: see `saltspring keyring enable`"),
        };
        Ok(Some((Content::Misbound { key }, Err(cause))))
    }

    fn open_in_old_form(&self, stored: &Stored) -> Result<(Content, Result<Bytes>)> {
        match &self.old_form {
            _ if stored.value.trim().is_empty() => {
                Ok((Content::Plain, Ok(Bytes::new(stored.value.into()))))
            }
            OldForm::Scheme(scheme) => {
                let plaintext = scheme.decrypt(stored)?;
                let content =
                    if plaintext.is_ok() { Content::OldScheme } else { Content::OldSchemeFailure };
                Ok((content, plaintext))
            }
            OldForm::Plain { takes_lookalikes } => match plain::take(stored, &self.key_ids)? {
                (plaintext, false) => Ok((Content::Plain, Ok(plaintext))),
                (plaintext, true) if *takes_lookalikes => Ok((Content::Lookalike, Ok(plaintext))),
                (_, true) => bail!(
                    "it looks encrypted already: check --keyring and --scheme, or if it is plain, give --take-lookalikes"
                ),
            },
            OldForm::None => {
                stored.decode()?;
                bail!("no key of the keyring opens it: check the keyring, or give its --scheme")
            }
        }
    }

    /// The key that `ciphertext` names, if the keyring has it.
    fn own_key(&self, ciphertext: &[u8]) -> Option<u32> {
        named_key(ciphertext).filter(|id| self.key_ids.contains(id))
    }
}

impl Content {
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Plain | Self::Lookalike)
    }

    /// Whether the value could be that of a keyring other than the one given.
    pub fn is_suspect(&self) -> bool {
        matches!(self, Self::OldSchemeFailure | Self::Lookalike | Self::Unknown)
    }
}
