//! Opens each row's value, with the keyring or else with the scheme that the column is leaving.

use crate::encrypt::Keyring;

use super::context::Context;
use super::form::{self, Stored};
use super::keys::{Keys, named_key};
use super::scheme::OldScheme;
use super::{Column, plain};
use crate::cli::ciphers::Scheme;
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::secrets::Bytes;
use crate::cli::secrets::passwords::known_plaintext;
use crate::cli::tables::changes::Change;
use crate::cli::tables::rows::{Other, Row, Table};
use crate::cli::terminal::Result;
use crate::cli::terminal::output::note;

pub struct Opener {
    keys: Option<Keys>,
    scheme: Option<OldScheme>,
    is_plain: bool,
    takes_lookalikes: bool,
    /// Whether empty text is a plain value like any other.
    takes_empty: bool,
    /// How many values were plain, how many were null, and how many were empty and stay so.
    plain: u64,
    null: u64,
    empty: u64,
    context: Context,
    old_context: Option<Context>,
    /// Those two with the zeros of `ZEROFILL`, which only explain why a value does not open.
    with_zeros: Vec<Context>,
    encoding: Option<Encoding>,
}

pub struct Opened {
    pub plaintext: Bytes,
    pub state: State,
}

#[derive(PartialEq)]
pub enum State {
    /// Under the primary key and its context.
    Current,
    /// Under another key or context, which is this one.
    OldKey(String),
    OldScheme,
    Plain,
}

/// What a pass over the column writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal<'a> {
    Keyring,
    Spring,
    /// The blind index in the column of this name.
    Index(&'a str),
}

impl Opener {
    /// Adds the columns that the contexts name to `others`.
    pub fn new(column: &Column, goal: Goal, others: &mut Vec<Other>) -> Result<Self> {
        let Column { cipher, id_column, old_context, encoding, .. } = column;
        // A rotation that lacks its context opens nothing, but these would bind every value to none.
        let rebinds = cipher.scheme.is_some() || old_context.is_some();
        if goal == Goal::Keyring && rebinds && cipher.context.is_none() {
            return Err(
                "give --context as your service spells it, such as 'users.phone:{id}', or \
                        --context '' if it binds its values to nothing"
                    .into(),
            );
        }
        let mut parse = |template: &str| Context::parse(template, id_column.len(), others);
        let (context, old_context) =
            (parse(cipher.context())?, old_context.as_deref().map(parse).transpose()?);
        let keyring = cipher.keyring.as_deref().map(|path| cipher.master.keyring(path));
        let keys = keyring.transpose()?.map(Keys::new);
        let scheme = match cipher.scheme {
            None | Some(Scheme::Plain) => {
                cipher.allow_only(&["context", "master-keyring"]).map(|()| None)?
            }
            Some(_) => Some(OldScheme::open(cipher)?),
        };
        let (is_plain, takes_lookalikes) = (column.is_plain(), column.take_lookalikes);
        if is_plain {
            plain::check_keyring(&keys.as_ref().ok_or("--scheme plain needs --keyring")?.keyring)?;
        } else if takes_lookalikes {
            return Err("--take-lookalikes is only for --scheme plain".into());
        }
        Ok(Self {
            keys,
            scheme,
            is_plain,
            takes_lookalikes,
            takes_empty: match goal {
                Goal::Keyring => cipher.scheme.is_some(),
                Goal::Spring => false,
                Goal::Index(_) => true,
            },
            plain: 0,
            null: 0,
            empty: 0,
            context,
            old_context,
            with_zeros: Vec::new(),
            encoding: *encoding,
        })
    }

    /// Prepares to recognise the values that are bound to a number as `table` prints it.
    pub fn look_for_zeros(&mut self, table: &Table) {
        let contexts = self.old_context.iter().chain([&self.context]);
        self.with_zeros = contexts.filter_map(|context| context.with_zeros(table)).collect();
    }

    pub fn keyring(&self) -> Result<&Keyring> {
        Ok(&self.keys.as_ref().ok_or("give --keyring")?.keyring)
    }

    /// `None` if the row has no value.
    pub fn stored<'a>(&mut self, row: &'a Row) -> Result<Option<Stored<'a>>> {
        let value = row.value.as_deref().map_err(String::clone)?;
        if row.is_null {
            self.null += 1;
            return Ok(None);
        }
        if value.trim().is_empty() && !self.takes_empty {
            self.empty += 1;
            return Ok(None);
        }
        if row.id.is_empty() {
            return Err("its id is empty".into());
        }
        Ok(Some(Stored {
            row,
            value,
            form: form::of(row, self.encoding)?,
            context: self.context.of(row)?,
        }))
    }

    pub fn open(&mut self, stored: &Stored) -> Result<Opened> {
        let opened =
            self.open_with_keys(stored).transpose().unwrap_or_else(|| self.open_otherwise(stored));
        if let Some(keys) = self.keys.as_mut().filter(|_| opened.is_err()) {
            keys.witness.add_suspect(plain::tink_key(stored));
        }
        opened
    }

    /// `change` as it may be written, given what it was made from.
    pub fn secured(&mut self, change: Change, stored: &Stored, opened: &Opened) -> Result<Change> {
        let scheme = self.scheme.as_mut().filter(|_| opened.state == State::OldScheme);
        let is_assumed = scheme.is_some_and(|scheme| scheme.is_assumed(stored, &opened.plaintext));
        Ok(match opened.state {
            State::Plain if !opened.plaintext.trim_ascii().is_empty() => {
                change.encrypt(self.keyring()?)?
            }
            State::OldScheme if is_assumed => {
                Change { assumed: Some(Change::UNPROVED_SCHEME.to_owned()), ..change }
            }
            _ => change,
        })
    }

    /// Checks the old scheme against a row whose plaintext the user knows.
    pub(super) fn prove(&mut self, row: &Row) -> Result<()> {
        let (value, form) =
            (row.value.as_deref().map_err(String::clone)?, form::of(row, self.encoding)?);
        let scheme = self.scheme.as_mut().ok_or("plain values need no check")?;
        let named = form::decode(value, form).ok().and_then(|ciphertext| named_key(&ciphertext));
        if named.zip(self.keys.as_ref()).is_some_and(|(id, keys)| keys.has(id)) {
            note(
                "note: the row of --check-value has moved to the keyring, so it proves nothing any more",
            );
            return Ok(());
        }
        scheme.prove(value, form, &known_plaintext()?)
    }

    /// After the last row: why none of so many `changes` may be written, if so.
    pub(super) fn objection(&self, changes: u64) -> Option<String> {
        let is_unproved =
            changes > 0 && self.keys.as_ref().is_some_and(|keys| keys.witness.contradicts());
        let unproved = "the column holds a keyring's values, and none of them opens, so new ones would not open \
                        in the service either: check --keyring, --context and --encoding";
        is_unproved.then(|| unproved.to_owned()).or_else(|| self.scheme.as_ref()?.doubt())
    }

    pub(super) fn forget_counts(&mut self) {
        (self.plain, self.null, self.empty) = (0, 0, 0);
        self.keys.iter_mut().for_each(Keys::forget_counts);
        self.scheme.iter_mut().for_each(OldScheme::forget_counts);
    }

    /// Who holds how many values. `is_whole` says that every value of the column was counted.
    pub(super) fn describe(&self, is_whole: bool) -> Vec<String> {
        let Self { plain, null, empty, .. } = *self;
        let mut lines = Vec::from_iter(self.keys.iter().flat_map(|keys| keys.describe(is_whole)));
        lines.extend(self.scheme.as_ref().map(OldScheme::describe));
        if self.is_plain || plain > 0 {
            let bound = if is_whole { "" } else { "at least " };
            lines.push(format!("{bound}{plain} values are plain; {null} are null, and stay so"));
        }
        if empty > 0 {
            lines.push(format!(
                "{empty} values are empty text, which no key opens: --scheme plain encrypts them"
            ));
        }
        lines
    }

    /// For a value that is not the keyring's.
    fn open_otherwise(&mut self, stored: &Stored) -> Result<Opened> {
        let plaintext = match (&mut self.scheme, &mut self.keys) {
            _ if stored.value.trim().is_empty() => Bytes::new(stored.value.into()),
            (Some(scheme), _) => {
                let plaintext = scheme.decrypt(stored.value, stored.form)?;
                return Ok(Opened { plaintext, state: State::OldScheme });
            }
            (None, Some(keys)) if self.is_plain => {
                let (plaintext, is_lookalike) = plain::take(stored, keys, self.takes_lookalikes)?;
                if is_lookalike {
                    keys.witness.add_suspect(plain::tink_key(stored));
                }
                plaintext
            }
            (None, _) => {
                form::decode(stored.value, stored.form)?;
                return Err(
                    "no key of the keyring opens it: check the keyring, or give its --scheme"
                        .into(),
                );
            }
        };
        self.plain += 1;
        Ok(Opened { plaintext, state: State::Plain })
    }

    /// `None` if the value is not the keyring's.
    fn open_with_keys(&mut self, stored: &Stored) -> Result<Option<Opened>> {
        let (Some(keys), Ok(ciphertext)) =
            (&mut self.keys, form::decode(stored.value, stored.form))
        else {
            return Ok(None);
        };
        if let Some((plaintext, is_primary)) = keys.open(&ciphertext, &stored.context) {
            keys.witness.add_opened();
            let state =
                if is_primary { State::Current } else { State::OldKey(stored.context.clone()) };
            return Ok(Some(Opened { plaintext, state }));
        }
        if let Some(earlier) =
            self.old_context.as_ref().map(|earlier| earlier.of(stored.row)).transpose()?
            && let Some((plaintext, _)) = keys.open(&ciphertext, &earlier)
        {
            return Ok(Some(Opened { plaintext, state: State::OldKey(earlier) }));
        }
        for context in &self.with_zeros {
            if keys.open(&ciphertext, &context.of(stored.row)?).is_some() {
                return Err(context.advice_on_zeros().into());
            }
        }
        // An old scheme without authentication might take such a value for its own.
        keys.refuse_named(&ciphertext).map(|()| None)
    }
}
