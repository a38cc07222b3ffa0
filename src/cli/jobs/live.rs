//! A declared column in a live database, and one pass of its job over the rows.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::column::{Census, ColumnJob, Counts, Finding, Goal, Target};
use crate::cli::tables::databases::{self, Address, Description};
use crate::cli::tables::rows::{Id, Row, Selection, Shard, Table};
use crate::cli::tables::source::Source;
use crate::cli::terminal::output::{named, note};
use crate::cli::terminal::progress::Progress;
use crate::columns::Keys;
use crate::columns::declaration::{Declaration, Stage};
use crate::columns::encoding::Encoding;
use crate::columns::plaintext::ValueType;
use crate::encrypt::BlindIndex;
use crate::settings::columns::Columns;

#[derive(Clone)]
pub struct Server {
    pub address: Address,
    /// The argument that named it.
    pub path: PathBuf,
    pub is_insecure: bool,
    pub shard: Option<Shard>,
}

pub struct LiveColumn {
    pub job: ColumnJob,
    pub rows: Rows,
}

/// Where a declared column's rows are.
#[derive(Clone)]
pub struct Rows {
    pub server: Server,
    pub declaration: Arc<Declaration>,
    /// The columns by which a row is found again. A context's id need not be unique, as an owner's is not.
    pub key: Vec<String>,
}

impl LiveColumn {
    /// Opens the columns that are `chosen` by name, or else all. An error has the statement for every column
    /// that is missing.
    pub fn open_all(server: &Server, declared: &Columns, chosen: &[String]) -> Result<Vec<Self>> {
        let is_chosen = |it: &Declaration| chosen.is_empty() || chosen.contains(&it.name);
        let declarations = declared.declarations.values();
        let tables =
            databases::describe(&server.address, declarations.clone().map(|it| &*it.table))
                .with_context(|| named(&server.path))?;
        let mut all = Vec::new();
        for (declaration, table) in declarations.zip(tables) {
            match table {
                Ok(table) => all.push((declaration, table)),
                // A column that was not chosen may be in another database.
                Err(_) if !is_chosen(declaration) => {}
                Err(cause) => {
                    return Err(cause.context(format!(
                        "{}: {}",
                        named(&server.path),
                        declaration.name
                    )));
                }
            }
        }
        check_apart(&all)?;
        let (mut columns, mut additions) = (Vec::new(), Vec::new());
        for (declaration, table) in all.iter().filter(|(declaration, _)| is_chosen(declaration)) {
            additions.extend(missing_columns(declaration, table));
            let is_written = |name: &str| {
                all.iter()
                    .any(|(other, its)| other.written().any(|it| table.overlaps(name, its, it)))
            };
            let column = Self::open(server, declaration, table, &declared.keys, is_written);
            columns.push(column.context(declaration.name.clone())?);
        }
        ensure!(
            additions.is_empty(),
            "the settings name columns that the database lacks. Unless they are misspelt, add them first:\n  {}",
            additions.join("\n  ")
        );
        Ok(columns)
    }

    /// `is_written` says whether any declaration writes a column of the table. No row can be found by such a one.
    fn open(
        server: &Server,
        declaration: &Arc<Declaration>,
        table: &Description,
        keys: &Keys,
        is_written: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let Declaration { column, from, stage, .. } = &**declaration;
        ensure!(
            !table.is_view,
            "it is in a view, which may hide rows and foreign keys: give the `table` and the `column` behind it"
        );
        let id = Vec::from_iter(declaration.read().map(str::to_owned));
        let key =
            table.row_key(&id).filter(|key| !key.iter().any(|it| is_written(it))).unwrap_or(id);

        let target = if *stage == Stage::Read { Target::OldForm } else { Target::Keyring };
        let goal = Goal::new(target, true);
        let reads_from =
            from.as_ref().is_some_and(|from| *stage != Stage::Require || table.has(from));
        ensure!(
            !from.as_ref().is_some_and(|from| table.is_read_lossily(from)),
            "the type of the column `from` has no exact text: copy it into a text, binary or DOUBLE column first"
        );
        let mut job = ColumnJob::new(declaration.clone(), keys.clone(), goal, &key, reads_from);
        job.binary_columns =
            [table.is_binary(column), from.as_ref().is_some_and(|it| table.is_binary(it))];
        if declaration.tenant.is_none() {
            job.load_keys(None)?;
        }
        if job.binary_columns[0]
            && declaration.encoding.is_none()
            && declaration.value_type != ValueType::Bytes
        {
            note(format_args!(
                r#"note: {} is a binary column, so give it `encoding = "raw"`, or the service will bind text"#,
                declaration.name
            ));
        }
        Ok(Self {
            job,
            rows: Rows { server: server.clone(), declaration: declaration.clone(), key },
        })
    }

    /// Runs the job on every row, or on those with the ids `only`. `total` is their number, if that is known.
    pub fn pass(
        &mut self,
        only: Option<&[Id]>,
        total: Option<u64>,
        mut sink: impl FnMut(Vec<Row>, Vec<Finding>) -> Result<()> + Send,
    ) -> Result<(Census, Table<'static>)> {
        let source = self.rows.source(only);
        let mut run = || {
            let mut table = self.job.open(source)?;
            let (mut progress, mut done) =
                (Progress::new(|| total, "run the same command again to go on"), 0);
            let census = self.job.run(source, &mut table, |rows, findings| {
                done += rows.len() as u64;
                sink(rows, findings)?;
                progress.show(done);
                Ok(())
            })?;
            let Counts { rows, null, .. } = census.counts;
            ensure!(
                self.job.reads_from
                    || self.rows.declaration.from.is_none()
                    || rows == 0
                    || null < rows,
                "it holds no value, and the table has no column `from`: correct that, or delete `from` and `stage`"
            );
            anyhow::Ok((census, table))
        };
        run().with_context(|| self.rows.declaration.name.clone())
    }
}

impl Rows {
    pub fn source<'a>(&'a self, only: Option<&'a [Id]>) -> Source<'a> {
        let Server { path, is_insecure, shard, .. } = &self.server;
        let selection = Selection {
            table: Some(&self.declaration.table),
            value: Some(&self.declaration.column),
            id: &self.key,
            is_plain: true,
            is_paged: true,
            shard: *shard,
            only,
            ..Selection::default()
        };
        Source { path, is_insecure: *is_insecure, selection }
    }
}

/// Refuses a column that has two uses. The settings do so too, but cannot know that two names are one table's, or
/// that a field lies in a column.
fn check_apart(all: &[(&Arc<Declaration>, Description)]) -> Result<()> {
    for (declaration, table) in all {
        for name in declaration.written() {
            let uses_of = |(other, its): &(&Arc<Declaration>, Description)| {
                other
                    .written()
                    .chain(other.read())
                    .filter(|it| table.overlaps(name, its, it))
                    .count()
            };
            ensure!(
                all.iter().map(uses_of).sum::<usize>() <= 1,
                "{}: the settings give the table's column {name:?} a second use",
                declaration.name
            );
        }
    }
    Ok(())
}

/// The statements that add the columns which a declaration brings with it, as far as `table` lacks them.
fn missing_columns(declaration: &Declaration, table: &Description) -> Vec<String> {
    let is_raw = declaration
        .encoding
        .map_or(declaration.value_type == ValueType::Bytes, |it| it == Encoding::Raw);
    let own =
        declaration.from.as_ref().map(|_| &declaration.column).filter(|name| !table.has(name));
    let indexes = declaration.indexes.iter().filter(|index| !table.has(&index.column));
    let own = own.map(|name| table.addition(name, is_raw, None));
    own.into_iter()
        .chain(indexes.map(|index| table.addition(&index.column, false, Some(BlindIndex::LENGTH))))
        .collect()
}
