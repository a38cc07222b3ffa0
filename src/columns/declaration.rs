//! What is declared of a column, and how that reads and writes one row's value.
//!
//! The service's [`Column`](super::Column) and every command go through this file, so they cannot disagree.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::context::{Context, Part, Placeholder};
use super::encoding::{Decoded, Encoding, MIN_CIPHERTEXT};
use super::keys::{Keys, Kind};
use super::master::KeySource;
use super::old_scheme::OldScheme;
use super::plaintext::{IndexForm, ValueType};
use super::{AsCell, Cell};
use crate::encrypt::{BlindIndex, Keyring};
use crate::secret::{Secret, SecretText};
use crate::{Error, ErrorKind, Result};

pub(crate) struct Declaration {
    /// It begins each context, and keys each index.
    pub name: String,
    pub table: String,
    pub column: String,
    pub id: Vec<Placeholder>,
    pub tenant: Option<Placeholder>,
    /// The column that holds the old form, if that is not this one.
    pub from: Option<String>,
    pub stage: Stage,
    /// Only the command's flags can leave it out, for a column that stays with Spring.
    pub keyring: Option<KeySource>,
    pub context: Context,
    /// The keyring and the context that old values are under.
    pub old_keyring: Option<(KeySource, Context)>,
    pub old_form: OldForm,
    pub value_type: ValueType,
    pub pad: Pad,
    pub encoding: Option<Encoding>,
    pub indexes: Vec<Index>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    Read,
    Write,
    Require,
}

/// The form of the values that no keyring wrote.
pub(crate) enum OldForm {
    None,
    Plain(Lookalikes),
    Scheme(Box<OldScheme>),
}

/// Which of the values that look encrypted are taken for plain text.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lookalikes {
    None,
    /// All but those that some keyring could have written.
    Unmarked,
    All,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pad {
    Undecided,
    No,
    To(usize),
}

pub(crate) struct Index {
    pub column: String,
    pub key: KeySource,
    pub forms: Vec<IndexForm>,
}

/// The keyrings of one tenant, or of a column without tenants.
pub(crate) struct Keyrings {
    pub current: Option<Arc<Keyring>>,
    pub old: Option<Arc<Keyring>>,
}

/// One row of a column, with the keyrings and the contexts that its value is bound to.
pub(crate) struct Binding<'a> {
    declaration: &'a Declaration,
    keyrings: &'a Keyrings,
    pub context: String,
    pub old_context: Option<String>,
}

/// What a cell turned out to hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    /// `is_exact` says that the plaintext is spelt and padded as it would be now.
    Keyring {
        key: u32,
        is_exact: bool,
        is_sole: bool,
    },
    OldKeyring {
        key: u32,
        is_sole: bool,
    },
    /// It names this key of one of the keyrings, and does not open.
    Misbound {
        key: u32,
    },
    OldScheme,
    /// It is a ciphertext that the old scheme does not open.
    OldSchemeFailure,
    Plain,
    /// It looks encrypted. It has a plaintext only if the declaration takes such values for plain text.
    Lookalike,
    Unknown,
}

/// What a context says of its value, in a mark before it. No column's name begins with a colon.
#[derive(Clone, Copy)]
struct Marks {
    /// The value is bytes with padding, which its plaintext alone could not show.
    is_padded: bool,
    /// The value was not also written to the column `from`, so that column must never overwrite it.
    is_sole: bool,
}

impl Declaration {
    pub(crate) fn key_sources(&self) -> impl Iterator<Item = (&KeySource, Kind)> {
        let keyrings = self.keyring.iter().chain(self.old_keyring.iter().map(|(source, _)| source));
        let index_keys = self.indexes.iter().map(|index| (&index.key, Kind::IndexKey));
        keyrings.map(|source| (source, Kind::Keyring)).chain(index_keys)
    }

    /// The columns that the contexts and the choice of keys depend on.
    pub(crate) fn read(&self) -> impl Iterator<Item = &str> {
        self.id.iter().chain(&self.tenant).map(|part| part.column.as_str())
    }

    pub(crate) fn written(&self) -> impl Iterator<Item = &str> {
        let indexes = self.indexes.iter().map(|index| index.column.as_str());
        indexes.chain([self.column.as_str()]).chain(self.from.as_deref())
    }

    /// The column that a context's placeholder stands for. `{id}` is the id, whatever that is called.
    pub(crate) fn column_for<'a>(&'a self, placeholder: &'a str) -> &'a str {
        match &self.id[..] {
            [only] if placeholder == "id" => &only.column,
            _ => placeholder,
        }
    }

    pub(crate) fn keyrings(&self, keys: &Keys, tenant: Option<&str>) -> Result<Keyrings> {
        let load = |source| keys.keyring(source, tenant);
        let current = self.keyring.as_ref().map(load).transpose()?;
        let is_among_plain = matches!(self.old_form, OldForm::Plain(_)) && self.from.is_none();
        if is_among_plain && current.as_ref().is_some_and(|it| it.primary_prefix().is_none()) {
            return Err(Error::key(
                "the primary key is RAW, so its values could be taken for plain text: add a key, promote \
                 it, and move any values to it first",
            ));
        }
        // At `require` the old keyring may be gone.
        let old = self.old_keyring.as_ref().filter(|_| self.stage != Stage::Require);
        Ok(Keyrings { current, old: old.map(|(source, _)| load(source)).transpose()? })
    }

    /// The key of each index, in order.
    pub(crate) fn index_keys(&self, keys: &Keys, tenant: Option<&str>) -> Result<Vec<BlindIndex>> {
        let load = |Index { key: source, .. }: &Index| {
            BlindIndex::new(&keys.index_key(source, tenant)?, &self.name)
                .map_err(|e| source.blame(e))
        };
        self.indexes.iter().map(load).collect()
    }

    /// `cell` gives the row's cells by the names of their columns.
    pub(crate) fn bind<'a, 'c>(
        &'a self,
        keyrings: &'a Keyrings,
        cell: impl Fn(&str) -> Part<'c>,
    ) -> Result<Binding<'a>> {
        let fill = |context: &Context| context.of(|name| cell(self.column_for(name)));
        let old_context =
            self.old_keyring.as_ref().map(|(_, context)| fill(context)).transpose()?;
        Ok(Binding { declaration: self, keyrings, context: fill(&self.context)?, old_context })
    }

    /// Whether the old scheme might take for its own a value of a key that is not loaded. Without
    /// authentication, nothing shows that when the plaintexts are bytes.
    pub(crate) fn may_misread(&self, keyrings: &Keyrings, held: &[u8]) -> bool {
        let OldForm::Scheme(scheme) = &self.old_form else { return false };
        if scheme.is_authenticated || scheme.is_text || self.stage == Stage::Require {
            return false;
        }
        let (value, keyring) = (Decoded::new(held), keyrings.current.as_ref());
        let is_loaded = keyring.zip(value.named_key()).is_some_and(|(it, key)| it.has_key(key));
        value.has_keyring_form() && !is_loaded
    }

    /// The bytes that a plaintext takes under the keyring, before they are spelt.
    pub(crate) fn ciphertext_length(&self, plaintext: &[u8]) -> usize {
        MIN_CIPHERTEXT + self.padded(plaintext).map_or(plaintext.len(), |padded| padded.len())
    }

    fn padded(&self, plaintext: &[u8]) -> Option<Secret> {
        let Pad::To(size) = self.pad else { return None };
        Some(self.value_type.pad(plaintext, size))
    }

    fn marks_padding(&self) -> bool {
        self.value_type == ValueType::Bytes && matches!(self.pad, Pad::To(_))
    }
}

impl Form {
    /// Whether the value was not also written to the column `from`.
    pub(crate) fn is_sole(self) -> bool {
        matches!(self, Self::Keyring { is_sole: true, .. } | Self::OldKeyring { is_sole: true, .. })
    }

    /// Whether the value could be that of a keyring which is not loaded.
    pub(crate) fn is_suspect(self) -> bool {
        matches!(self, Self::OldSchemeFailure | Self::Lookalike | Self::Unknown)
    }
}

impl Index {
    pub(crate) fn digest(&self, key: &BlindIndex, plaintext: &[u8]) -> Result<String> {
        digest(&self.forms, key, plaintext)
    }

    /// The digest under each choice among the forms that there are.
    pub(crate) fn every_digest(key: &BlindIndex, plaintext: &[u8]) -> Vec<String> {
        let mut choices = vec![Vec::new()];
        for &(_, form) in IndexForm::NAMES {
            let with_form = choices.iter().map(|forms| [forms, &[form][..]].concat());
            choices.extend(Vec::from_iter(with_form));
        }
        choices.iter().filter_map(|forms| digest(forms, key, plaintext).ok()).collect()
    }
}

fn digest(forms: &[IndexForm], key: &BlindIndex, plaintext: &[u8]) -> Result<String> {
    if forms.is_empty() {
        return Ok(key.digest(plaintext));
    }
    let text = str::from_utf8(plaintext).map_err(|_| {
        Error::new(ErrorKind::WrongType, "it is not text, which the index's form needs")
    })?;
    let formed = forms.iter().fold(SecretText::from(text), |text, form| form.apply(&text));
    Ok(key.digest(formed.as_bytes()))
}

impl Binding<'_> {
    /// What the column's cell is, with its plaintext or the reason why it has none.
    pub(crate) fn open(&self, held: &[u8]) -> (Form, Result<Secret>) {
        let (declaration, value) = (self.declaration, Decoded::new(held));
        let old_keyring =
            || self.open_with_old_keyring(&value).filter(|_| declaration.stage != Stage::Require);
        let opened = self.open_with_keyring(&value).or_else(old_keyring);
        if let Some(opened) = opened.or_else(|| self.misbound(&value)) {
            return opened;
        }
        if declaration.stage == Stage::Require || declaration.from.is_some() {
            return (Form::Unknown, Err(self.unknown(&value)));
        }
        self.open_old_form(&value)
    }

    /// As [`open`](Self::open), for the cell of the column `from`, which holds only the old form.
    pub(crate) fn open_from(&self, held: &[u8]) -> (Form, Result<Secret>) {
        let value = Decoded::new(held);
        if let Some(opened) = self.open_with_old_keyring(&value) {
            return opened;
        }
        match self.misbound(&value) {
            Some((form, _)) if self.keyrings.old.is_none() => {
                let message = "it looks encrypted, and names a key of the keyring: declare that in `was`, or \
                               restore the old form with the earlier settings and `sync --back --leave-unreadable`";
                (form, Err(Error::new(ErrorKind::MalformedCiphertext, message)))
            }
            misbound => misbound.unwrap_or_else(|| self.open_old_form(&value)),
        }
    }

    pub(crate) fn with_context(&self, context: String) -> Self {
        Self { context, old_context: None, ..*self }
    }

    pub(crate) fn primary_id(&self) -> Option<u32> {
        Some(self.keyrings.current.as_ref()?.keyset().primary_id())
    }

    /// The error for a row that has only the old form, in the column `from`, at the stage `require`.
    pub(crate) fn only_in_from() -> Error {
        let message =
            "its value is only in the column `from`: go back to `stage = \"write\"`, and sync";
        Error::new(ErrorKind::MalformedCiphertext, message)
    }

    /// Encrypts under the primary key.
    pub(crate) fn encrypt(&self, plaintext: &[u8], is_sole: bool) -> Result<Vec<u8>> {
        let keyring = self.keyrings.current.as_ref().ok_or(Error::config("there is no keyring"))?;
        let marks = Marks { is_padded: self.declaration.marks_padding(), is_sole };
        let padded = self.declaration.padded(plaintext);
        keyring
            .encrypt_with_context(padded.as_deref().unwrap_or(plaintext), &marks.on(&self.context))
    }

    /// The cell that the old service would write. It is read back, as plain text may look encrypted.
    pub(crate) fn old_cell(&self, plaintext: &[u8], encoding: Encoding) -> Result<Cell> {
        let (declaration, is_binary) = (self.declaration, encoding == Encoding::Raw);
        let cell = match (&declaration.old_form, &self.keyrings.old, &self.old_context) {
            (_, Some(keyring), Some(context)) => {
                encoding.cell(keyring.encrypt_with_context(plaintext, context.as_bytes())?)
            }
            // Java spells a truth value as a word, and reads `1` as false.
            (OldForm::Scheme(scheme), ..) if declaration.value_type == ValueType::Bool => {
                scheme.encrypt(if plaintext == b"1" { b"true" } else { b"false" }, is_binary)?
            }
            (OldForm::Scheme(scheme), ..) => scheme.encrypt(plaintext, is_binary)?,
            (OldForm::Plain(_), ..) if is_binary || str::from_utf8(plaintext).is_ok() => {
                Cell::new(Some(plaintext.into()), is_binary)
            }
            _ => return Err(Error::new(ErrorKind::WrongType, "it has no old form in this column")),
        };
        let held = cell.as_cell().unwrap_or_default();
        let read = if declaration.from.is_some() { self.open_from(held) } else { self.open(held) };
        match read {
            (Form::Keyring { .. }, _) => Err(Error::config(
                "`was` names the keyring and the context that the column has now",
            )),
            (_, Ok(opened)) if opened == plaintext.into() => Ok(cell),
            _ => Err(Error::new(
                ErrorKind::WrongType,
                "as plain text it would be taken for a ciphertext: for a column of such values, see \
                 `lookalikes` and `from`",
            )),
        }
    }

    fn open_with_keyring(&self, value: &Decoded) -> Option<(Form, Result<Secret>)> {
        let declaration = self.declaration;
        let (key, marks, decrypted) =
            decrypt(self.keyrings.current.as_ref()?, &self.context, value)?;
        let plaintext = self.unpadded(&decrypted, marks);
        let is_exact = plaintext.as_ref().is_ok_and(|plaintext| {
            decrypted == *declaration.padded(plaintext).as_ref().unwrap_or(plaintext)
                && marks.is_padded == declaration.marks_padding()
        });
        Some((Form::Keyring { key, is_exact, is_sole: marks.is_sole }, plaintext))
    }

    fn open_with_old_keyring(&self, value: &Decoded) -> Option<(Form, Result<Secret>)> {
        let (keyring, context) = self.keyrings.old.as_ref().zip(self.old_context.as_ref())?;
        let (key, marks, decrypted) = decrypt(keyring, context, value)?;
        Some((Form::OldKeyring { key, is_sole: marks.is_sole }, self.unpadded(&decrypted, marks)))
    }

    /// A value that names one of the keys goes no further, as an old form might take it for its own.
    fn misbound(&self, value: &Decoded) -> Option<(Form, Result<Secret>)> {
        let (Keyrings { current, old }, key) = (self.keyrings, value.named_key()?);
        let old = old.iter().filter(|_| self.declaration.stage != Stage::Require);
        let keyring = current.iter().chain(old).find(|keyring| keyring.has_key(key))?;
        Some((Form::Misbound { key }, Err(self.failure(keyring, value))))
    }

    fn unpadded(&self, decrypted: &[u8], marks: Marks) -> Result<Secret> {
        let value_type = self.declaration.value_type;
        let bytes = if marks.is_padded { ValueType::Bytes.unpad(decrypted) } else { decrypted };
        // Padded text that was taken for bytes by mistake has both kinds of padding.
        value_type.plaintext(match value_type {
            ValueType::Bytes => bytes,
            _ => value_type.unpad(bytes),
        })
    }

    fn open_old_form(&self, value: &Decoded) -> (Form, Result<Secret>) {
        let Declaration { old_form, value_type, .. } = self.declaration;
        let scheme = match old_form {
            OldForm::None => return (Form::Unknown, Err(self.unknown(value))),
            OldForm::Plain(taken) if value.is_lookalike() => {
                let is_taken = match taken {
                    Lookalikes::None => false,
                    Lookalikes::Unmarked => !value.has_keyring_form(),
                    Lookalikes::All => true,
                };
                let plaintext =
                    if is_taken { self.token(value) } else { Err(self.lookalike(value)) };
                return (Form::Lookalike, plaintext);
            }
            // Services often leave empty text as it is.
            OldForm::Scheme(scheme) if !value.held.trim_ascii().is_empty() => scheme,
            _ => return (Form::Plain, value_type.plaintext(value.held)),
        };
        match scheme.decrypt(value.held).map(|decrypted| value_type.plaintext(&decrypted)) {
            Ok(plaintext) if plaintext.is_ok() || scheme.is_authenticated => {
                (Form::OldScheme, plaintext)
            }
            // Garbage is how a wrong key shows without authentication.
            Ok(_) => (Form::OldSchemeFailure, Err(Error::decryption())),
            Err(error) if error.kind() == ErrorKind::MalformedCiphertext => {
                (Form::Unknown, Err(error))
            }
            Err(_) if value.has_keyring_form() => {
                (Form::OldSchemeFailure, Err(self.unknown(value)))
            }
            Err(error) => (Form::OldSchemeFailure, Err(error)),
        }
    }

    /// The plaintext of a value that looks encrypted, and is declared not to be.
    fn token(&self, value: &Decoded) -> Result<Secret> {
        if self.keyrings.current.iter().any(|keyring| keyring.has_raw_key()) {
            let message = "it may be a value of the keyring's RAW key, which bears no mark, so it is not taken \
                           for plain text: check `id`, the column's name, and that the key is enabled. If that key \
                           never encrypted this column, give the column a keyring without it";
            return Err(Error::new(ErrorKind::MalformedCiphertext, message));
        }
        self.declaration.value_type.plaintext(value.held)
    }

    fn failure(&self, keyring: &Keyring, value: &Decoded) -> Error {
        let opened = keyring.decrypt_with_keys(value.bytes(), self.context.as_bytes());
        opened.map(Secret::from).err().unwrap_or_else(Error::decryption)
    }

    /// The error for a value that is in no form which the declaration reads.
    fn unknown(&self, value: &Decoded) -> Error {
        let message = "it is not a value of the keyring: if it is in an old form, declare `was`, with \
                       `stage = \"write\"`";
        self.missing_key(value).unwrap_or(Error::new(ErrorKind::MalformedCiphertext, message))
    }

    /// The error for a value that would be plain text, if it did not look encrypted.
    fn lookalike(&self, value: &Decoded) -> Error {
        let message = "it looks encrypted, so it is not taken for plain text: check `was`, and if the \
                       column holds such text, give it `lookalikes = true`";
        let missing_key = self.missing_key(value).filter(|_| self.declaration.from.is_none());
        missing_key.unwrap_or(Error::new(ErrorKind::MalformedCiphertext, message))
    }

    /// The error for a value that some keyring could have written.
    fn missing_key(&self, value: &Decoded) -> Option<Error> {
        let keyring = self.keyrings.current.as_ref().filter(|_| value.has_keyring_form())?;
        Some(self.failure(keyring, value))
    }
}

impl Marks {
    fn on(self, context: &str) -> Cow<'_, [u8]> {
        if !self.is_padded && !self.is_sole {
            return context.as_bytes().into();
        }
        let padded = if self.is_padded { ":padded:" } else { "" };
        let sole = if self.is_sole { ":sole:" } else { "" };
        [padded, sole, context].concat().into_bytes().into()
    }
}

/// Tries the context with each set of marks, and gives the key and the marks that open the value.
fn decrypt(keyring: &Keyring, context: &str, value: &Decoded) -> Option<(u32, Marks, Secret)> {
    if !keyring.may_open(value.bytes()) {
        return None;
    }
    let all = [(false, false), (true, false), (false, true), (true, true)];
    all.into_iter().find_map(|(is_padded, is_sole)| {
        let marks = Marks { is_padded, is_sole };
        let (decrypted, key) = keyring.decrypt_and_identify(value.bytes(), &marks.on(context))?;
        Some((key, marks, decrypted))
    })
}

impl fmt::Debug for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, stage, .. } = self;
        f.debug_struct("Declaration")
            .field("name", name)
            .field("stage", stage)
            .finish_non_exhaustive()
    }
}
