//! Finds out what one row holds, and what has to be written to it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use anyhow::{Result, anyhow, bail, ensure};
use subtle::ConstantTimeEq;

use super::remedies::{self, Remedies, advice_on_zeros};
use super::{ColumnJob, Target};
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::tables::rows::Row;
use crate::columns::Cell;
use crate::columns::context::{Part, Spelling};
use crate::columns::declaration::{
    Binding, Declaration, Form, Index, Keyrings, OldForm, Pad, Stage,
};
use crate::columns::encoding::{Decoded, IV_AND_TAG};
use crate::columns::old_scheme::OldScheme;
use crate::columns::plaintext::ValueType;
use crate::encrypt::BlindIndex;
use crate::secret::Secret;
use crate::{ErrorKind, codec};

/// SHA-1 has this many hex digits. Words, dates and UUIDs are shorter.
const MIN_DIGEST: usize = 40;
const DIFFERS_FROM: &str = "the column `from` has another value, which may be newer: to take that one, \
                            go back to `stage = \"write\"` and sync, and else have the service store the row's value again";
const UNCOMPARED: &str = "the column `from` does not open, and may be newer: keep `was` and its keys for as long as \
                          `from`, or have the service store the row's value again";
const CONTESTED: &str = "it was written at the stage \"require\", and the column `from` has another value, which may be \
                         newer: to take that one, set the ciphertext to null, and else have the service store the \
                         row's value again, or give `sync --back` --overwrite-from";

/// What the job learnt of one row. It is filled as far as the job came, even if the row then failed.
#[derive(Default)]
pub struct Finding {
    pub status: Status,
    /// Why the row is left as it is, and reported.
    pub fault: Option<String>,
    pub rewrite: Option<Rewrite>,
    pub tenant: Option<String>,
    /// The forms of the column's cell, and of the cell in `from`.
    pub form: Option<Form>,
    pub from_form: Option<Form>,
    /// Whether the last of those cells did not open.
    pub is_unopened: bool,
    pub has_from: bool,
    /// Whether the cell that has the old form, if any does, is only white space. That fits every form.
    pub is_blank: bool,
    /// Whether, at the stage `require`, `from` is null beside a ciphertext that was copied from it.
    pub has_lost_from: bool,
    /// At the stage `require`, the key that the cell in `from` is under. A rollback needs it.
    pub from_key: Option<u32>,
    /// Whether `from` holds the ciphertext's value, where one of the two may replace the other.
    pub agrees_with_from: Option<bool>,
    /// Whether `from` differs from a value that was written at the stage `require`. Either may be the newer one.
    pub is_contested: bool,
    /// Whether `from` is null or empty, and the ciphertext that gives way to it has a value.
    pub is_erased: bool,
    /// The key that a suspect value would name if a keyring had written it.
    pub seeming_key: Option<u32>,
    /// Whether the plaintext looks encrypted, and the key that it would name. It may be a ciphertext that was
    /// taken for plain text.
    pub is_inner_lookalike: bool,
    pub inner_key: Option<u32>,
    /// Whether the row has a value, and its tenant's keys do not load.
    pub lacks_keys: bool,
    /// Whether the value names a key of the column's own keyring, and does not open.
    pub is_misbound: bool,
    /// Whether the keyring opens the value, which is not of the declared type.
    pub has_wrong_type: bool,
    /// Whether the context holds bytes as `0x` and hex, as no service would spell them.
    pub has_binary_id: bool,
    /// Whether the old scheme's value is spelt otherwise than the declaration would spell it.
    pub is_respelt: bool,
    /// Why the proof of the old scheme does not reach the row, if it does not.
    pub beyond_proof: Option<&'static str>,
    /// A keyed hash of the plaintext and its length, while nothing says whether to pad.
    pub sample: Option<(u64, usize)>,
    /// The characters or bytes that the value takes under the keyring.
    pub width: usize,
    /// What the row has in the column of each index.
    pub indexes: Vec<HeldIndex>,
    pub has_wrong_index: bool,
    /// The first index's digest.
    pub digest: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Status {
    #[default]
    Unreadable,
    Null,
    /// It is empty text, which the flags give no form for.
    Empty,
    Current,
    Outdated,
}

#[derive(Clone, Copy, PartialEq)]
pub enum HeldIndex {
    Nothing,
    Right,
    /// It is the value's digest under the same key, and another form.
    OtherForm,
    OtherDigest,
    NoDigest,
}

/// The new cells of a row. `None` leaves one as it is.
#[derive(Default)]
pub struct Rewrite {
    pub value: Option<Cell>,
    pub from: Option<Cell>,
    pub indexes: Vec<Option<Cell>>,
    /// What the new value and the old one are bound to, as far as they are a keyring's.
    pub context: Option<String>,
    pub old_context: Option<String>,
    /// Whether the plaintext may be wrong, as the old scheme is not proved for it.
    pub is_assumed: bool,
}

/// The keys of the tenants that one thread has met in one batch.
pub(super) type Tenants = HashMap<Option<String>, crate::Result<(Keyrings, Vec<BlindIndex>)>>;

/// A cell that has opened.
struct Opened<'a> {
    held: Cow<'a, [u8]>,
    form: Form,
    plaintext: Secret,
}

impl ColumnJob {
    pub(super) fn examine(&self, row: &Row, tenants: &mut Tenants) -> Result<Finding> {
        let mut finding = Finding::default();
        match self.rewrite(row, tenants, &mut finding) {
            Ok(rewrite) => finding.rewrite = rewrite.filter(Rewrite::changes_anything),
            Err(error) if is_machines_fault(&error) => return Err(error),
            Err(cause) => finding.fault = Some(format!("{cause:#}")),
        }
        Ok(finding)
    }

    fn rewrite(
        &self,
        row: &Row,
        tenants: &mut Tenants,
        finding: &mut Finding,
    ) -> Result<Option<Rewrite>> {
        let (held, from) = (held_by(row, self.is_printed_raw())?, self.held_by_from(row));
        finding.has_from = from.is_some();
        let old = if self.declaration.from.is_some() { &from } else { &held };
        finding.is_blank = old.as_ref().is_some_and(|old| old.trim_ascii().is_empty());
        let stays_empty =
            held.as_ref().is_some_and(|held| held.trim_ascii().is_empty()) && self.keeps_empty();
        if held.is_none() && from.is_none() || stays_empty {
            finding.status = if stays_empty { Status::Empty } else { Status::Null };
            return Ok(Some(Rewrite {
                indexes: self.indexes(row, None, finding)?,
                ..Rewrite::default()
            }));
        }
        ensure!(!row.id.is_empty(), "its id is empty");
        let keys = self.keys_for(row, tenants, finding);
        if let (Err(_), Some(held)) = (&keys, held.as_ref().or(from.as_ref())) {
            finding.lacks_keys = true;
            finding.seeming_key = seeming_key(&Decoded::new(held));
        }
        let (keyrings, index_keys) = keys?;
        let binding = self.declaration.bind(keyrings, |name| self.part(row, name))?;
        finding.has_binary_id = self.has_binary_id(row);
        if let (Target::Scheme(scheme), Some(held)) = (&self.goal.target, &held)
            && scheme.decrypt(held).is_ok()
        {
            finding.status = Status::Current;
            return Ok(None);
        }

        let own =
            held.map(|held| self.open_own(row, &binding, keyrings, held, finding)).transpose()?;
        let (truth, is_current) = self.truth(&binding, own.as_ref(), from, finding)?;
        let truth = match &truth {
            Truth::Own => own.as_ref(),
            Truth::From(opened) => Some(opened),
            Truth::Null => None,
        };
        finding.status = if is_current { Status::Current } else { Status::Outdated };
        let mut rewrite = Rewrite::default();
        if let Some(truth) = truth {
            self.weigh(row, truth, own.as_ref(), finding)?;
            rewrite.is_assumed = self.is_assumed(truth, finding);
        }
        if !is_current && self.goal.moves_values {
            self.move_value(row, &binding, truth, own.as_ref(), &mut rewrite)?;
        }
        let keyed = truth.map(|truth| (&*truth.plaintext, &index_keys[..]));
        rewrite.indexes = self.indexes(row, keyed, finding)?;
        Ok(Some(rewrite))
    }

    /// Opens the column's own cell. One that does not open is never overwritten, whatever `from` holds.
    fn open_own<'a>(
        &self,
        row: &Row,
        binding: &Binding,
        keyrings: &Keyrings,
        held: Cow<'a, [u8]>,
        finding: &mut Finding,
    ) -> Result<Opened<'a>> {
        let (form, plaintext) = binding.open(&held);
        (finding.form, finding.is_unopened) = (Some(form), plaintext.is_err());
        if form.is_suspect() {
            finding.seeming_key = seeming_key(&Decoded::new(&held));
        }
        let error = match plaintext {
            Ok(plaintext) => return Ok(Opened { held, form, plaintext }),
            Err(error) => error,
        };
        finding.has_wrong_type = matches!(form, Form::Keyring { .. } | Form::OldKeyring { .. });
        let Form::Misbound { key } = form else {
            return Err(Remedies::of(&self.goal).explain(form, &self.declaration, error));
        };
        finding.is_misbound = keyrings.current.as_ref().is_some_and(|keyring| keyring.has_key(key));
        for context in &self.with_zeros {
            let filled = context.of(|name| self.part(row, self.declaration.column_for(name)))?;
            if binding.with_context(filled).open(&held).1.is_ok() {
                bail!(advice_on_zeros(context));
            }
        }
        match error.kind() {
            ErrorKind::KeyUnavailable => Err(error.into()),
            _ => bail!("key {key} does not open it: {}", Remedies::of(&self.goal).misbound),
        }
    }

    /// Which cell holds the row's value, and whether the row is as the goal wants it.
    fn truth<'a>(
        &self,
        binding: &Binding,
        own: Option<&Opened>,
        from: Option<Cow<'a, [u8]>>,
        finding: &mut Finding,
    ) -> Result<(Truth<'a>, bool)> {
        let Declaration { stage, value_type, .. } = *self.declaration;
        let has_from = self.declaration.from.is_some();
        let is_current = own.is_some_and(|own| match (&self.goal.target, own.form) {
            (Target::Keyring, Form::Keyring { key, is_exact, is_sole }) => {
                is_exact && Some(key) == binding.primary_id() && (has_from || !is_sole)
            }
            (Target::OldForm, form) => !has_from && !matches!(form, Form::Keyring { .. }),
            _ => false,
        });
        if !has_from {
            return Ok((Truth::Own, is_current));
        }
        let from = from.map(|held| {
            let (form, plaintext) = binding.open_from(&held);
            if stage != Stage::Require {
                (finding.from_form, finding.is_unopened) = (Some(form), plaintext.is_err());
            } else if self.declaration.old_keyring.is_some() {
                finding.from_key = match form {
                    Form::OldKeyring { key, .. } => Some(key),
                    _ => seeming_key(&Decoded::new(&held)),
                };
            }
            plaintext.map(|plaintext| Opened { held, form, plaintext })
        });
        let both = own.zip(from.as_ref().and_then(|from| from.as_ref().ok()));
        let agrees = both.map(|(own, from)| value_type.is_same(&own.plaintext, &from.plaintext));

        if own.is_some_and(|own| own.form.is_sole()) {
            // Either the service left `from` stale at `require`, or another program has written it since.
            finding.is_contested = from.is_some() && agrees != Some(true);
            let is_settled =
                stage == Stage::Require || self.goal.overwrites_from && agrees.is_some();
            if finding.is_contested && !is_settled {
                let cause = if agrees.is_some() { CONTESTED } else { UNCOMPARED };
                ensure!(stage == Stage::Write || !self.goal.moves_values, cause);
                finding.fault = Some(cause.to_owned());
            }
            return Ok((Truth::Own, is_current));
        }
        if stage == Stage::Require {
            ensure!(own.is_some(), Binding::only_in_from());
            finding.has_lost_from = from.is_none();
            finding.fault = match agrees {
                Some(false) => Some(DIFFERS_FROM.to_owned()),
                None if from.is_some() => Some(UNCOMPARED.to_owned()),
                _ => None,
            };
            return Ok((Truth::Own, is_current));
        }
        let Some(from) = from.transpose().map_err(|error| error.after("in `from`"))? else {
            (finding.agrees_with_from, finding.is_erased) = (Some(false), true);
            return Ok((Truth::Null, false));
        };
        finding.agrees_with_from = agrees;
        finding.is_erased = from.plaintext.is_empty() && agrees == Some(false);
        if agrees == Some(true) && stage == Stage::Write {
            return Ok((Truth::Own, is_current));
        }
        Ok((Truth::From(from), own.is_none() && stage == Stage::Read))
    }

    /// Makes the cells that hold the row's value in the goal's form.
    fn move_value(
        &self,
        row: &Row,
        binding: &Binding,
        truth: Option<&Opened>,
        own: Option<&Opened>,
        rewrite: &mut Rewrite,
    ) -> Result<()> {
        let (encoding, null) = (self.encoding(row, own), Some(Cell::new(None, false)));
        let Some(Opened { plaintext, form, .. }) = truth else {
            rewrite.value = null;
            return Ok(());
        };
        rewrite.old_context = match form {
            // Only a changes file needs it.
            _ if self.goal.is_declared => None,
            Form::Keyring { is_exact: true, is_sole: false, .. } => Some(binding.context.clone()),
            Form::Keyring { .. } => {
                bail!(
                    "it is a declared column's value, which flags cannot describe: use `saltspring sync`"
                )
            }
            Form::OldKeyring { .. } => binding.old_context.clone(),
            _ => None,
        };
        let has_from = self.declaration.from.is_some();
        let is_sole = has_from && own.is_some_and(|own| own.form.is_sole());
        rewrite.value = match &self.goal.target {
            Target::Keyring => {
                rewrite.context = Some(binding.context.clone());
                Some(encoding.cell(match self.is_rehearsal {
                    true => vec![0; self.declaration.ciphertext_length(plaintext)],
                    false => binding.encrypt(plaintext, is_sole)?,
                }))
            }
            Target::Scheme(scheme) => Some(encoding.cell(scheme.encrypt_bytes(plaintext)?)),
            Target::OldForm if !has_from => Some(binding.old_cell(plaintext, encoding)?),
            Target::OldForm => {
                // Any other value is in `from` already.
                if is_sole {
                    let is_binary =
                        self.binary_columns[1] || self.declaration.value_type == ValueType::Bytes;
                    let encoding = if is_binary { Encoding::Raw } else { Encoding::Hex };
                    rewrite.from = Some(binding.old_cell(plaintext, encoding)?);
                }
                null
            }
        };
        Ok(())
    }

    /// How a new value is spelt: as declared, or else as the keyring's value was, or else as its cell's type asks.
    fn encoding(&self, row: &Row, own: Option<&Opened>) -> Encoding {
        let Declaration { encoding, value_type, .. } = *self.declaration;
        let of_cell =
            match own {
                Some(Opened {
                    held, form: Form::Keyring { .. } | Form::OldKeyring { .. }, ..
                }) if !matches!(self.goal.target, Target::OldForm) => Decoded::new(held).encoding,
                _ if row.is_binary || self.binary_columns[0] => Encoding::Raw,
                None if value_type == ValueType::Bytes => Encoding::Raw,
                _ => Encoding::Hex,
            };
        encoding.unwrap_or(of_cell)
    }

    /// Notes what the guards of the whole column need to know of a value.
    fn weigh(
        &self,
        row: &Row,
        truth: &Opened,
        own: Option<&Opened>,
        finding: &mut Finding,
    ) -> Result<()> {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let Opened { held, form, plaintext } = truth;
        let inner = (plaintext.len() >= IV_AND_TAG).then(|| Decoded::new(plaintext));
        if let Some(inner) = inner.filter(Decoded::is_lookalike) {
            (finding.is_inner_lookalike, finding.inner_key) = (true, seeming_key(&inner));
        }
        if self.declaration.pad == Pad::Undecided {
            finding.sample = Some((HASHER.hash_one(&**plaintext), plaintext.len()));
        }
        if self.declaration.stage == Stage::Read {
            let length = self.declaration.ciphertext_length(plaintext);
            finding.width = match self.encoding(row, own) {
                Encoding::Hex => 2 * length,
                Encoding::Base64 => 4 * length.div_ceil(3),
                Encoding::Raw => length,
            };
        }
        // In an export, `0x…` could be either text or bytes, and each has another index.
        let may_be_bytes = || str::from_utf8(held).ok().and_then(codec::from_marked_hex).is_some();
        let is_plain = matches!(form, Form::Plain | Form::Lookalike);
        let is_untold = !self.is_database && self.declaration.encoding.is_none();
        ensure!(
            !(is_plain && is_untold && !self.declaration.indexes.is_empty() && may_be_bytes()),
            "it may be the hex that a binary column prints: if so, give --encoding raw, and else --encoding hex"
        );
        Ok(())
    }

    /// Whether the value is of an old scheme whose proof does not reach it.
    fn is_assumed(&self, Opened { held, form, plaintext }: &Opened, finding: &mut Finding) -> bool {
        let (Form::OldScheme, OldForm::Scheme(scheme)) = (form, &self.declaration.old_form) else {
            return false;
        };
        finding.is_respelt =
            ![Encoding::Raw, scheme.encoding].contains(&OldScheme::encoding_of(held));
        let ambiguity = scheme.ambiguity(held, plaintext);
        finding.beyond_proof = ambiguity.map(remedies::ambiguity);
        scheme.lacks_proof() || ambiguity.is_some()
    }

    /// The new cell of each index that is not right. `keyed` has the plaintext and the indexes' keys.
    fn indexes(
        &self,
        row: &Row,
        keyed: Option<(&[u8], &[BlindIndex])>,
        finding: &mut Finding,
    ) -> Result<Vec<Option<Cell>>> {
        let mut cells = Vec::new();
        for (position, index) in self.declaration.indexes.iter().enumerate() {
            let held =
                row.others[position].as_deref().unwrap_or_default().trim_end_matches([' ', '\0']);
            let wanted = keyed
                .map(|(plaintext, keys)| index.digest(&keys[position], plaintext))
                .transpose()?;
            let is_right: bool =
                held.as_bytes().ct_eq(wanted.as_deref().unwrap_or_default().as_bytes()).into();
            finding.has_wrong_index |= !is_right;
            if position == 0 && !self.goal.is_declared {
                finding.digest.clone_from(&wanted);
            }
            if !is_right && !held.is_empty() && !self.goal.is_declared {
                check_replaceable(held, wanted.is_some())?;
            }
            let has_other_form = |(plaintext, keys): (&[u8], &[BlindIndex])| {
                let digests = Index::every_digest(&keys[position], plaintext);
                digests.iter().any(|digest| digest.as_bytes().ct_eq(held.as_bytes()).into())
            };
            finding.indexes.push(match held {
                "" => HeldIndex::Nothing,
                _ if is_right => HeldIndex::Right,
                _ if !may_be_digest(held) || held.len() < MIN_DIGEST => HeldIndex::NoDigest,
                _ if keyed.is_some_and(has_other_form) => HeldIndex::OtherForm,
                _ => HeldIndex::OtherDigest,
            });
            ensure!(
                is_right || held.is_empty() || self.goal.is_declared || self.goal.replaces_indexes,
                "it has another index"
            );
            cells.push((!is_right).then(|| wanted.map_or(Cell::new(None, false), Cell::text)));
        }
        Ok(cells)
    }

    fn keys_for<'t>(
        &self,
        row: &Row,
        tenants: &'t mut Tenants,
        finding: &mut Finding,
    ) -> Result<&'t (Keyrings, Vec<BlindIndex>)> {
        if let Some(column) = &self.declaration.tenant {
            finding.tenant = Some(column.spell(self.part(row, &column.column))?.into_owned());
        }
        let keys = match tenants.entry(finding.tenant.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.load_keys(finding.tenant.as_deref())),
        };
        Ok(keys.as_ref().map_err(crate::Error::clone)?)
    }

    pub fn load_keys(&self, tenant: Option<&str>) -> crate::Result<(Keyrings, Vec<BlindIndex>)> {
        let mut keyrings = self.declaration.keyrings(&self.keys, tenant)?;
        // At the stage `require`, the old keyring serves only to compare the column `from`, and may be gone.
        if let Some((source, _)) = self.declaration.old_keyring.as_ref().filter(|_| self.reads_from)
        {
            keyrings.old = self.keys.keyring(source, tenant).ok();
        }
        Ok((keyrings, self.declaration.index_keys(&self.keys, tenant)?))
    }

    fn part<'r>(&self, row: &'r Row, name: &str) -> Part<'r> {
        match self.position(name) {
            Some(index) => Part {
                text: row.others[index].as_deref().unwrap_or_default(),
                is_bytes: row.others_are_bytes[index],
            },
            None => Part { text: &row.id.parts()[0], is_bytes: row.id_is_bytes },
        }
    }

    fn has_binary_id(&self, row: &Row) -> bool {
        let as_read = self.declaration.id.iter().filter(|it| it.spelling == Spelling::AsRead);
        let mut parts = as_read.map(|it| self.part(row, &it.column));
        self.goal.is_declared && parts.any(|part| part.is_bytes && part.text.starts_with("0x"))
    }

    fn held_by_from<'r>(&self, row: &'r Row) -> Option<Cow<'r, [u8]>> {
        let index = Some(self.declaration.indexes.len()).filter(|_| self.reads_from)?;
        let text = row.others[index].as_deref()?;
        if text.len() < self.from_width {
            return Some(format!("{text:0>width$}", width = self.from_width).into_bytes().into());
        }
        let bytes = row.others_are_bytes[index].then(|| codec::from_marked_hex(text)).flatten();
        Some(bytes.map_or(text.as_bytes().into(), Cow::Owned))
    }

    /// Whether the flags say that each cell is the hex which an export prints for raw bytes.
    pub fn is_printed_raw(&self) -> bool {
        !self.goal.is_declared && self.declaration.encoding == Some(Encoding::Raw)
    }

    fn keeps_empty(&self) -> bool {
        let has_form = !matches!(self.declaration.old_form, OldForm::None);
        !self.goal.is_declared && (!has_form || matches!(self.goal.target, Target::Scheme(_)))
    }
}

/// Where a row's value is.
enum Truth<'a> {
    Own,
    From(Opened<'a>),
    /// The column `from` has been set to null.
    Null,
}

impl Finding {
    pub fn forms(&self) -> impl Iterator<Item = Form> {
        self.form.into_iter().chain(self.from_form)
    }

    /// Whether a ciphertext gives way to another value in the column `from`, or to its null.
    pub fn gives_way_to_from(&self) -> bool {
        let is_rewritten = self.rewrite.as_ref().is_some_and(|rewrite| rewrite.value.is_some());
        is_rewritten && self.agrees_with_from == Some(false)
    }
}

impl Rewrite {
    fn changes_anything(&self) -> bool {
        self.value.is_some() || self.indexes.iter().any(Option::is_some)
    }
}

/// The bytes in a row's cell, or `None` for null.
pub fn held_by(row: &Row, is_printed_raw: bool) -> Result<Option<Cow<'_, [u8]>>> {
    let value = row.value.as_deref().map_err(|cause| anyhow!("{cause}"))?;
    Ok(match row.is_binary || is_printed_raw {
        _ if row.is_null => None,
        true => Some(Encoding::Hex.decode(value.into())?.into()),
        false => Some(value.as_bytes().into()),
    })
}

/// The key that `value` would name if a keyring had written it.
fn seeming_key(value: &Decoded) -> Option<u32> {
    // Tink's ids are random, so zeros and a small one are more likely the start of a number.
    let is_number = |id: u32| value.bytes()[0] == 0 && id <= u16::MAX.into();
    value.named_key().filter(|&id| value.has_keyring_form() && !is_number(id))
}

/// Flags may name any column for the index, so what cannot be one is never replaced.
fn check_replaceable(held: &str, has_value: bool) -> Result<()> {
    ensure!(has_value, "it has an index, but no value to make one from");
    ensure!(
        codec::from_marked_hex(held).is_none(),
        "its index is raw bytes, or an export of them: the column must hold text"
    );
    ensure!(
        may_be_digest(held),
        "what it has in place of an index is no digest: check --index-column"
    );
    Ok(())
}

fn may_be_digest(held: &str) -> bool {
    held.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/=-_".contains(&byte))
}

fn is_machines_fault(error: &anyhow::Error) -> bool {
    error.downcast_ref::<crate::Error>().is_some_and(|error| error.kind() == ErrorKind::System)
}
