//! The job for an encrypted column, which `sync`, `check`, `reencrypt` and `reindex` all run.
//!
//! It opens each value as the column's declaration says, and works out the cells that bring the row to a
//! goal. `row` does that for one row. `census` adds the rows up, and objects if together they show that the
//! column was declared wrongly. `remedies` has the advice, for flags and for settings.

mod census;
mod remedies;
mod row;

use std::sync::Arc;

use anyhow::Result;

pub use census::Census;
#[cfg(feature = "db")]
pub use census::Counts;
use remedies::Remedies;
pub use row::{Finding, HeldIndex, Rewrite, Status, held_by};

use super::{Job, Runner, cores};
use crate::cli::tables::rows::{ExtraColumn, FieldPath, Row, Selection, Table};
use crate::cli::tables::source::Source;
use crate::columns::Keys;
use crate::columns::context::Context;
use crate::columns::declaration::{Declaration, Stage};
use crate::columns::old_scheme::OldScheme;
use crate::columns::plaintext::ValueType;

/// The form that each value is to have.
pub enum Target {
    /// It is under the keyring's primary key.
    Keyring,
    /// It is in the declaration's old form.
    OldForm,
    /// It is under this authenticated scheme of Spring's.
    Scheme(Box<OldScheme>),
}

pub struct Goal {
    pub target: Target,
    /// Without this, only indexes are written, and a value in another form is only counted.
    pub moves_values: bool,
    /// Whether an index is overwritten although the others suggest that the declaration is at fault.
    pub replaces_indexes: bool,
    /// Whether ciphertexts give way to the column `from` although it seems to be emptied or wrong.
    pub trusts_from: bool,
    /// Whether going back overwrites `from` where it differs from a value that was written at the stage `require`.
    pub overwrites_from: bool,
    /// Whether values move to the primary key although some are under newer ones.
    pub accepts_older_key: bool,
    /// Whether values are written although most of the others of their form do not open.
    pub accepts_unreadable: bool,
    /// Whether the goal is from a settings file, and not from flags that describe less of the column.
    pub is_declared: bool,
}

impl Goal {
    /// The goal that moves no value and overrides no guard.
    pub fn new(target: Target, is_declared: bool) -> Self {
        Self {
            target,
            moves_values: false,
            replaces_indexes: false,
            trusts_from: false,
            overwrites_from: false,
            accepts_older_key: false,
            // Flags lead to a file that is reviewed, and the rows that are left out are counted beside it.
            accepts_unreadable: !is_declared,
            is_declared,
        }
    }
}

pub struct ColumnJob {
    pub declaration: Arc<Declaration>,
    pub keys: Keys,
    pub goal: Goal,
    /// The columns that are read beside the id and the value: the indexes, then `from`, then those that the
    /// contexts and the tenant need.
    pub others: Vec<ExtraColumn>,
    /// Whether the declaration's `from` is among them. At the stage `require` it may have been dropped.
    pub reads_from: bool,
    /// Whether the column and its `from` have a binary type. A null does not show that.
    pub binary_columns: [bool; 2],
    /// Whether the rewrites are only measured. A new ciphertext is then only zeros of its length.
    pub is_rehearsal: bool,
    /// The name of the id's column, unless it has several.
    only_id: Option<String>,
    /// The contexts with the zeros of `ZEROFILL` columns. They only explain why a value does not open.
    with_zeros: Vec<Context>,
    /// The width to which `ZEROFILL` prints the column `from`, which is read without those zeros.
    from_width: usize,
    is_database: bool,
}

impl ColumnJob {
    /// `id` has the columns by which the rows will be read.
    pub fn new(
        declaration: Arc<Declaration>,
        keys: Keys,
        goal: Goal,
        id: &[String],
        reads_from: bool,
    ) -> Self {
        let remedies = Remedies::of(&goal);
        let only_id = if let [only] = id { Some(only.clone()) } else { None };
        let indexes =
            declaration.indexes.iter().map(|index| (&*index.column, remedies.index_column));
        let from = declaration.from.as_deref().filter(|_| reads_from).map(|name| (name, "`from`"));
        let contexts =
            [Some(&declaration.context), declaration.old_keyring.as_ref().map(|old| &old.1)];
        let named = contexts
            .into_iter()
            .flatten()
            .flat_map(Context::placeholders)
            .chain(&declaration.tenant);
        let named = named.map(|it| declaration.column_for(&it.column));
        let named = named
            .filter(|name| only_id.as_deref() != Some(name))
            .map(|name| (name, remedies.placeholder));
        let others = indexes.chain(from).chain(named);
        let others = others
            .map(|(name, asked_by)| ExtraColumn { name: name.to_owned(), asked_by })
            .collect();
        let (binary_columns, with_zeros, from_width, is_database) = Default::default();
        Self {
            declaration,
            keys,
            goal,
            others,
            reads_from,
            binary_columns,
            is_rehearsal: false,
            only_id,
            with_zeros,
            from_width,
            is_database,
        }
    }

    /// `source` with the other columns that this job reads.
    pub fn source<'a>(&'a self, source: Source<'a>) -> Source<'a> {
        Source { selection: Selection { others: &self.others, ..source.selection }, ..source }
    }

    /// Opens the table, and learns from it what the rows will not show.
    pub fn open(&mut self, source: Source) -> Result<Table<'static>> {
        let mut table = self.source(source).open(None)?;
        let declaration = &self.declaration;
        let width =
            |name: &str| table.zero_filled(self.field(&table, declaration.column_for(name))?);
        let contexts =
            declaration.old_keyring.iter().map(|(_, old)| old).chain([&declaration.context]);
        let from_width = declaration.from.as_deref().filter(|_| self.reads_from).and_then(width);
        self.with_zeros = contexts.filter_map(|context| context.with_zeros(width)).collect();
        if declaration.value_type == ValueType::Text {
            self.from_width = from_width.map_or(0, usize::from);
        }
        // From the stage `require` on, the field may have been removed.
        let from = declaration.from.as_deref().filter(|_| declaration.stage != Stage::Require);
        if let Some(field) = from.and_then(|name| self.field(&table, name)).cloned() {
            table.expect(field);
        }
        self.is_database = source.is_database();
        Ok(table)
    }

    /// Gives `sink` the findings on the rows, a batch at a time. Some guards can judge only the whole column, so
    /// no rewrite may be used until the census has no objection.
    pub fn run(
        &self,
        source: Source,
        table: &mut Table,
        mut sink: impl FnMut(Vec<Row>, Vec<Finding>) -> Result<()> + Send,
    ) -> Result<Census> {
        let mut census = Census::default();
        Runner::new(cores())?.run(self, source.rows(table), |rows, findings| {
            let findings = findings.into_iter().collect::<Result<Vec<_>>>()?;
            rows.iter().zip(&findings).for_each(|(row, finding)| census.add(row, finding));
            sink(rows, findings)
        })?;
        census.moves_back = census.moves > 0 && matches!(self.goal.target, Target::OldForm);
        Ok(census)
    }

    /// The census of a table with its earlier rows, if it keeps those. A key that only they need is still needed.
    pub fn count_history(&self, source: Source, table: &Table) -> Result<Option<Census>> {
        if !table.traces().is_some_and(|traces| traces.has_history) {
            return Ok(None);
        }
        let source = self.source(source);
        let selection = Selection { with_history: true, is_paged: false, ..source.selection };
        let mut history = Source { selection, ..source }.open(None)?;
        self.run(source, &mut history, |_, _| Ok(())).map(Some)
    }

    fn field<'t>(&self, table: &'t Table, name: &str) -> Option<&'t FieldPath> {
        self.position(name).map_or(table.columns.id.first(), |index| table.columns.asked.get(index))
    }

    /// Where among a row's `others` a context's column is, unless it is the id.
    fn position(&self, name: &str) -> Option<usize> {
        self.others
            .iter()
            .rposition(|other| other.name == name)
            .filter(|_| self.only_id.as_deref() != Some(name))
    }
}

impl Job for ColumnJob {
    type Input = Row;
    /// An error is not the row's fault, and ends the run.
    type Output = Result<Finding>;

    fn process(&self, rows: &[Row]) -> Vec<Self::Output> {
        let mut tenants = row::Tenants::default();
        let mut findings = Vec::with_capacity(rows.len());
        for row in rows {
            findings.push(self.examine(row, &mut tenants));
        }
        findings
    }
}
