//! The job for an encrypted column: it opens each value, and makes the change that brings it to a goal.
//!
//! `open` finds out what one row holds, and `index` makes its blind index. `census` adds the rows up, and
//! objects if together they show that the column was described wrongly.

mod census;
mod context;
mod index;
mod open;
mod plain;
mod scheme;
pub mod stored;

use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::ErrorKind;
use crate::encrypt::{BytesEncryptor, Keyring};

use census::{Census, Finding};
pub use index::Index;
use index::{Labels, RepeatedIndexes};
use open::{Content, Opener};
pub use scheme::OldScheme;
use stored::Stored;

use super::{Job, Runner, Verdict, cores};
use crate::cli::ciphers::encoding::Encoding;
use crate::cli::secrets::Bytes;
use crate::cli::tables::changes::Change;
use crate::cli::tables::rows::record::Traces;
use crate::cli::tables::rows::{ExtraColumn, FieldPath, Row, Selection, Table, cells};
use crate::cli::tables::source::Source;

/// A description of what a column holds now.
pub struct Column<'a> {
    pub source: Source<'a>,
    pub keyring: Option<Keyring>,
    /// The template of what each of the keyring's values is bound to.
    pub context: Option<&'a str>,
    /// The template that some of them are still bound to.
    pub old_context: Option<&'a str>,
    pub old_form: OldForm,
    pub known_value: Option<KnownValue<'a>>,
    /// How it holds a ciphertext, if that is not as hex or raw bytes.
    pub encoding: Option<Encoding>,
}

/// The form of the values that are not the keyring's.
pub enum OldForm {
    None,
    Plain { takes_lookalikes: bool },
    Scheme(Box<OldScheme>),
}

/// A row whose plaintext is known, which proves that the old scheme is read rightly.
pub struct KnownValue<'a> {
    /// The parts of a composite id have commas between them.
    pub id: &'a str,
    /// Gives the ways to read the plaintext. It may prompt, so it is called only when the row needs it.
    pub plaintext: fn() -> Result<Vec<Bytes>>,
}

/// What each row is to have.
pub enum Goal {
    /// A value under the keyring's primary key and the context.
    Keyring,
    /// A value under this authenticated encryptor of Spring's.
    Spring(Box<dyn BytesEncryptor>),
    Index(Index),
}

pub struct ColumnJob<'a> {
    source: Source<'a>,
    /// The columns that are read beside the id and the value. An index's own column comes first.
    others: Vec<ExtraColumn>,
    opener: Opener,
    goal: Goal,
    /// The column that the changes are for.
    pub written: FieldPath,
    labels: Labels,
}

impl<'a> ColumnJob<'a> {
    /// Checks the description, and opens the table.
    pub fn open(mut column: Column<'a>, goal: Goal) -> Result<(Self, Table<'static>)> {
        let mut others = match &goal {
            Goal::Index(index) => {
                vec![ExtraColumn { name: index.column.clone(), asked_by: "--index-column" }]
            }
            Goal::Keyring | Goal::Spring(_) => Vec::new(),
        };
        let (mut source, known_value) = (column.source, column.known_value.take());
        source.selection.is_plain = matches!(column.old_form, OldForm::Plain { .. });
        let mut opener = Opener::new(column, &goal, &mut others)?;
        let rows =
            Source { selection: Selection { others: &others, ..source.selection }, ..source };
        if let Some(known) = known_value {
            let proof =
                rows.find(known.id, None).and_then(|row| opener.prove(&row, known.plaintext));
            proof.context("--check-value")?;
        }
        let table = rows.open(None)?;
        opener.look_for_zeros(&table);
        let written = match goal {
            Goal::Index(_) => index::column_of(&table)?,
            Goal::Keyring | Goal::Spring(_) => table.columns.value.clone(),
        };
        let labels =
            Labels { value: table.label(&table.columns.value), index: table.label(&written) };
        Ok((Self { source, others, opener, goal, written, labels }, table))
    }

    /// Gives `sink` the verdicts on the rows, a batch at a time. After an error none of the changes may be
    /// used, as some guards can judge only the whole column. A temporary file may be made beside `output`.
    pub fn run(
        &self,
        table: &mut Table,
        output: &Path,
        mut sink: impl FnMut(&[Row], Vec<Verdict>) -> Result<()> + Send,
    ) -> Result<Census> {
        let mut census = Census::default();
        let is_index = matches!(self.goal, Goal::Index(_));
        let mut repeated = is_index.then(|| RepeatedIndexes::new(output)).transpose()?;
        Runner::new(cores())?.run(self, self.source.rows(table), |rows, outputs| {
            let mut verdicts = Vec::new();
            for (row, (finding, verdict)) in rows.iter().zip(outputs) {
                if let Some((repeated, digest)) = repeated.as_mut().zip(finding.digest.as_ref()) {
                    repeated.add(row, digest)?;
                }
                census.add(row, finding);
                verdicts.push(verdict?);
            }
            sink(rows, verdicts)
        })?;
        if let Some(objection) = census.objection(&self.opener, &self.goal) {
            bail!(objection);
        }
        census.repeated_indexes = repeated.map(RepeatedIndexes::finish).transpose()?.flatten();
        Ok(census)
    }

    /// Says which form holds how many values, and what else a change touches. `is_clean` says that no row of
    /// the run was reported.
    pub fn summary(&self, table: &Table, census: &Census, is_clean: bool) -> Result<Vec<String>> {
        let mut lines = vec![format!("took the values from {}", table.value_column())];
        lines.extend(census.describe_goal(&self.goal));
        let mut is_whole = is_clean && self.source.is_whole_table();
        // A key that only a table's history needs is still needed.
        let has_history = table.traces().is_some_and(|traces| traces.has_history);
        let history = has_history.then(|| self.count_history()).transpose()?;
        if let Some(history) = &history {
            lines.push(
                "the table is system-versioned, so these counts include its history:".to_owned(),
            );
            is_whole &= history.unopened == 0;
        }
        lines.extend(history.as_ref().unwrap_or(census).describe_forms(&self.opener, is_whole));
        lines.extend(census.beyond_proof.describe());

        let traces = table.traces();
        if census.changes > 0 {
            lines.extend(traces.into_iter().flat_map(|traces| traces.side_effects.clone()));
        } else if is_whole && self.source.selection.is_plain && matches!(self.goal, Goal::Keyring) {
            lines.extend(traces.map(Traces::scrubbing));
        }
        Ok(lines)
    }

    fn count_history(&self) -> Result<Census> {
        let selection =
            Selection { others: &self.others, with_history: true, ..self.source.selection };
        let (mut table, mut census) =
            (Source { selection, ..self.source }.open(None)?, Census::default());
        Runner::new(cores())?.run(self, self.source.rows(&mut table), |rows, outputs| {
            rows.iter().zip(outputs).for_each(|(row, (finding, _))| census.add(row, finding));
            Ok(())
        })?;
        Ok(census)
    }

    /// The row's change, or `None` if it stays as it is. All that the census needs goes into `finding`, even
    /// if the row then fails.
    fn change(&self, row: &Row, finding: &mut Finding) -> Result<Option<Change>> {
        let Some(stored) = self.opener.stored(row)? else {
            finding.content = if row.is_null { Content::Null } else { Content::Empty };
            if matches!(self.goal, Goal::Index(_)) {
                index::check_absent(row)?;
            }
            return Ok(None);
        };
        if let Goal::Spring(target) = &self.goal
            && stored.decode().is_ok_and(|value| target.decrypt(&value).map(Bytes::new).is_ok())
        {
            finding.content = Content::NewScheme;
            return Ok(None);
        }
        let (content, plaintext) = self.opener.open(&stored);
        finding.seeming_key = content.is_suspect().then(|| plain::seeming_key(&stored)).flatten();
        finding.content = content;
        let (content, plaintext) = (&finding.content, plaintext?);

        let mut change = match &self.goal {
            Goal::Keyring if self.opener.is_current(content) => return Ok(None),
            Goal::Keyring => {
                let context = stored.context.as_bytes();
                let new = self.opener.keyring()?.encrypt_with_context(&plaintext, context)?;
                finding.new_context = Some(stored.context.clone());
                Change {
                    context: finding.new_context.clone(),
                    ..replacement(&stored, content, &new)
                }
            }
            Goal::Spring(target) => replacement(&stored, content, &target.encrypt(&plaintext)?),
            Goal::Index(index) => {
                self.refuse_printed_bytes(&stored, content)?;
                let Some(change) = index.change(&stored, &plaintext, &self.labels, finding)? else {
                    return Ok(None);
                };
                change
            }
        };
        if let (Content::OldScheme, OldForm::Scheme(scheme)) =
            (&finding.content, &self.opener.old_form)
        {
            finding.beyond_proof = scheme.other_reading(&stored, &plaintext);
            let is_assumed = scheme.lacks_proof() || finding.beyond_proof.is_some();
            change.assumed = is_assumed.then(|| "the old scheme".to_owned());
        }
        // Plain text must not lie in a changes file.
        if finding.content.is_plain() && !plaintext.trim_ascii().is_empty() {
            change = change.encrypt(self.opener.keyring()?)?;
        }
        finding.is_changed = true;
        Ok(Some(change))
    }

    /// In an export, `0x…` could be either text or bytes, and each has another index.
    fn refuse_printed_bytes(&self, stored: &Stored, content: &Content) -> Result<()> {
        let is_ambiguous = content.is_plain()
            && self.opener.encoding.is_none()
            && cells::marked_hex(stored.value).is_some()
            && !self.source.is_database();
        match is_ambiguous {
            true => bail!(
                "it may be the hex that a binary column prints: if so, give --encoding raw, and else --encoding hex"
            ),
            false => Ok(()),
        }
    }
}

impl Job for ColumnJob<'_> {
    type Input = Row;
    /// An error is not the row's fault, and ends the run.
    type Output = (Finding, Result<Verdict>);

    fn process(&self, rows: &[Row]) -> Vec<Self::Output> {
        let examine = |row| {
            let mut finding = Finding::default();
            let verdict = match self.change(row, &mut finding) {
                Ok(Some(change)) => Ok(Verdict::Changed(Box::new(change))),
                Ok(None) => Ok(Verdict::Unchanged),
                Err(error) if is_machines_fault(&error) => Err(error),
                Err(cause) => Ok(Verdict::Bad(format!("{cause:#}"))),
            };
            (finding, verdict)
        };
        rows.iter().map(examine).collect()
    }
}

/// The change that puts `ciphertext` in place of a value, in the same form.
fn replacement(stored: &Stored, content: &Content, ciphertext: &[u8]) -> Change {
    let old_context = match content {
        Content::Keyring { old_context, .. } => old_context.as_ref().or(Some(&stored.context)),
        _ => None,
    };
    Change {
        binary: stored.encoding == Encoding::Raw,
        old_context: old_context.cloned(),
        ..Change::of(stored.row, stored.value, stored.encode(ciphertext))
    }
}

fn is_machines_fault(error: &anyhow::Error) -> bool {
    error.is::<std::io::Error>()
        || error
            .downcast_ref::<crate::Error>()
            .is_some_and(|error| error.kind() == ErrorKind::System)
}
