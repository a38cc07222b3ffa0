//! A table's rows as a stream, from one read-only transaction or from many short ones.

use std::io;
use std::sync::mpsc::{self, Receiver};
use std::{mem, thread, vec};

use anyhow::{Result, ensure};

use crate::password::DelegatingPasswordEncoder;

use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::Connection;
use super::layout::Layout;
use super::pace::Pace;
use super::pages::{self, Page};
use super::session::{Access, Session};
use super::statement::Statement;
use super::{Address, find, maintenance};
use crate::cli::tables::rows::record::{self, Cell, Record, Records, Traces, Width};
use crate::cli::tables::rows::{FieldPath, Id, SAMPLE_ROWS, Selection, Table, names};

/// This much of a value is enough to tell whether it is a hash.
const SAMPLED_LENGTH: usize = 1024;
const MAX_SAMPLE_BYTES: usize = 4 << 20;
/// Rows cross from the connection's thread in batches of about this size.
const BATCH_BYTES: usize = 256 << 10;

/// An empty batch marks the end, so that a thread that died is not taken for a whole table.
type Batch = io::Result<Page>;

/// Which rows are read, and how.
enum Plan {
    /// Those that pass these filters, and perhaps more, from the transaction that is open.
    Snapshot(Vec<(FieldPath, String)>),
    Pages,
    Ids(Vec<Vec<String>>),
}

struct Rows {
    table: String,
    names: Vec<String>,
    columns: Vec<Column>,
    /// The columns by which the rows are ordered.
    order: Vec<usize>,
    is_unique: bool,
    width: Option<Width>,
    traces: Option<Traces>,
    batch: vec::IntoIter<Vec<Cell>>,
    /// The batches that follow, until the last has come.
    later: Option<Receiver<Batch>>,
    count: u64,
}

/// Opens a table for reading. Only the columns that are used are fetched, once a sample has shown which they are.
pub fn read<'a>(
    address: &Address,
    selection: Selection,
    encoder: Option<&'a DelegatingPasswordEncoder>,
) -> Result<Table<'a>> {
    let mut session = Session::open(address, Access::Read)?;
    let (mut relation, sample) = session.begin_reading(|connection| {
        let relation = Relation::find(connection, selection.table)?;
        lock(connection, &relation)?;
        let sample = match selection.value {
            None if encoder.is_some() => sample(connection, &relation)?,
            _ => Vec::new(),
        };
        Ok((relation, sample))
    })?;
    let mut table = Table::new(Box::new(Rows::new(&relation, sample)), selection, encoder)?;
    let columns = &mut table.columns;
    // Every byte of a value or a salt counts, so these keep the zeros that the server prints.
    let contents =
        Vec::from_iter(columns.salt.iter().chain([&columns.value]).map(|field| field.column));
    for &index in &contents {
        relation.columns[index].zero_filled = None;
    }
    for (field, value) in columns.filters.iter_mut().filter(|(field, _)| field.path.is_empty()) {
        *value = relation.columns[field.column].spell_id(value);
    }

    // A fixed order gives a row's number a meaning.
    let is_column = |field: &&FieldPath| field.path.is_empty();
    let order =
        match columns.id.iter().filter(is_column).map(|field| field.column).collect::<Vec<_>>() {
            none if none.is_empty() => relation.keys.first().cloned().unwrap_or_default(),
            id => id,
        };
    let value_column = &relation.columns[columns.value.column];
    let traces = encoder
        .is_none()
        .then(|| maintenance::traces(&mut session.connection, &relation, value_column))
        .transpose()?;
    let width = Some(value_column).filter(|_| columns.value.path.is_empty()).and_then(|column| {
        let (most, ample) =
            (column.max_characters.or(column.max_bytes)?, maintenance::ample_width(0));
        Some(Width {
            most,
            widening: maintenance::widening(&mut session.connection, &relation, column, ample),
        })
    });
    if selection.with_history {
        relation.quoted += " FOR SYSTEM_TIME ALL";
    }
    // A row's earlier versions have the same key as it has.
    let is_unique = relation.is_unique(&order) && !selection.with_history;
    let rows =
        Rows { order: order.clone(), is_unique, width, traces, ..Rows::new(&relation, Vec::new()) };
    let id_parts = order.len();
    let mut layout = Layout::new(relation, order, id_parts, Vec::new());
    layout.also_read(columns.used());

    let plan = match selection.only {
        Some(ids) => Plan::Ids(spell_ids(&layout, ids)?),
        None if selection.is_paged && !selection.with_history => Plan::Pages,
        None => Plan::Snapshot(columns.filters[..selection.filters.len()].to_vec()),
    };
    if !matches!(plan, Plan::Snapshot(_)) {
        ensure!(
            id_parts > 0 && columns.id.iter().all(|it| it.path.is_empty()),
            "the id must be whole columns"
        );
        session.end_reading()?;
    }
    // Beside a ciphertext, any cell may go into a context, so its exact text counts. Beside a hash, an
    // id only has to find its row again.
    let exact = if encoder.is_some() { contents } else { layout.used.clone() };
    let later = Some(stream(session, layout, plan, exact)?);
    Ok(table.with_records(Box::new(Rows { later, ..rows })))
}

/// Gives each id once, as reading the key's columns would spell it.
fn spell_ids(layout: &Layout, ids: &[Id]) -> Result<Vec<Vec<String>>> {
    let mut spelt = Vec::<Vec<_>>::new();
    for id in ids {
        ensure!(
            id.parts().len() == layout.key.len(),
            "an id does not have a part for each of its columns"
        );
        spelt.push(
            layout
                .key_columns()
                .zip(id.parts())
                .map(|(column, part)| column.spell_id(part))
                .collect(),
        );
    }
    spelt.sort_unstable();
    spelt.dedup();
    Ok(spelt)
}

/// Takes the table's lock for the whole transaction, while there is still time to wait for it.
fn lock(connection: &mut Connection, relation: &Relation) -> Result<()> {
    Ok(connection.text(&format!("SELECT 'x' FROM {} LIMIT 1", relation.quoted)).map(drop)?)
}

fn sample(connection: &mut Connection, relation: &Relation) -> Result<Vec<Vec<Cell>>> {
    let start = |column: &Column| match column.kind {
        Kind::Integer | Kind::Uuid => column.selected(),
        _ => format!("substr({}, 1, {SAMPLED_LENGTH})", column.selected()),
    };
    let list = relation.columns.iter().map(start).collect::<Vec<_>>().join(", ");
    let sql = format!("SELECT {list} FROM {} AS t LIMIT {SAMPLE_ROWS}", relation.quoted);
    let (mut rows, mut bytes) = (Vec::new(), 0);
    connection.each_row(&Statement::new(sql), |cells| {
        bytes += record::size(cells);
        rows.push(mem::take(cells));
        bytes < MAX_SAMPLE_BYTES
    })?;
    Ok(rows)
}

/// Sends the rows from a thread, with null in each column that is not used. The columns `exact` must
/// give the text that the service means. Dropping the receiver ends the reading.
fn stream(
    mut session: Session,
    layout: Layout,
    plan: Plan,
    exact: Vec<usize>,
) -> io::Result<Receiver<Batch>> {
    // The thread holds the next batch while it waits, so no more need to be read ahead.
    let (sender, receiver) = mpsc::sync_channel(0);
    thread::Builder::new().spawn(move || {
        let send = |mut batch: Page| {
            for &index in &exact {
                batch
                    .iter_mut()
                    .for_each(|row| layout.column(index).mark_if_mislabelled(&mut row[index]));
            }
            batch.is_empty() || sender.send(Ok(batch)).is_ok()
        };
        let result = match &plan {
            Plan::Snapshot(filters) => each_batch(&mut session.connection, &layout, filters, send),
            Plan::Pages => pages::each(&mut session, &layout, send),
            Plan::Ids(ids) => each_found(&mut session, &layout, ids, send),
        };
        drop(session);
        let _ = sender.send(
            result.map(|()| Vec::new()).map_err(|cause| io::Error::other(format!("{cause:#}"))),
        );
    })?;
    Ok(receiver)
}

/// Gives `visit` at least the rows that pass the filters, from one query, until it returns `false`.
fn each_batch(
    connection: &mut Connection,
    layout: &Layout,
    filters: &[(FieldPath, String)],
    mut visit: impl FnMut(Page) -> bool,
) -> Result<()> {
    let mut tests = Vec::new();
    for (field, value) in
        filters.iter().filter(|(field, value)| field.path.is_empty() && !value.is_empty())
    {
        let column = layout.column(field.column);
        let cells = column.cells_of(value);
        // Other filters are left to the caller. For JSON or another type, the database might refuse the text.
        if !cells.is_empty() && !matches!(column.kind, Kind::Json | Kind::Other) {
            tests.push((column, cells));
        }
    }
    let mut statement = Statement::new(layout.relation.select(&layout.used) + " WHERE 1 = 1");
    for (column, cells) in &tests {
        find::is_one_of(statement.push(" AND ").push(&column.qualified()), column, cells.iter());
    }
    if !layout.key.is_empty() {
        let order = Vec::from_iter(layout.key_columns().map(Column::qualified));
        statement.push(" ORDER BY ").push(&order.join(", "));
    }
    let (mut batch, mut bytes) = (Page::new(), 0);
    connection.each_row(&statement, |selected| {
        let row = layout.relation.spread(&layout.used, selected);
        bytes += record::size(&row);
        batch.push(row);
        if bytes < BATCH_BYTES {
            return true;
        }
        bytes = 0;
        visit(mem::take(&mut batch))
    })?;
    visit(batch);
    Ok(())
}

/// Gives `visit` the rows that have these ids, until it returns `false`.
fn each_found(
    session: &mut Session,
    layout: &Layout,
    mut ids: &[Vec<String>],
    mut visit: impl FnMut(Page) -> bool,
) -> Result<()> {
    let mut pace = Pace::new(1, 1024);
    while !ids.is_empty() {
        let found = find::by_ids(session, layout, ids, &mut pace)?;
        ids = &ids[found.len()..];
        if !visit(found.into_iter().flatten().collect()) {
            break;
        }
    }
    Ok(())
}

impl Rows {
    fn new(relation: &Relation, rows: Vec<Vec<Cell>>) -> Self {
        Self {
            table: relation.name.clone(),
            names: relation.column_names(),
            columns: relation.columns.clone(),
            order: Vec::new(),
            is_unique: false,
            width: None,
            traces: None,
            batch: rows.into_iter(),
            later: None,
            count: 0,
        }
    }
}

impl Records for Rows {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn next_record(&mut self) -> io::Result<Option<Record>> {
        if let Some(later) = self.later.take_if(|_| self.batch.len() == 0) {
            let batch =
                later.recv().map_err(|_| io::Error::other("the reading stopped early"))??;
            self.later = (!batch.is_empty()).then_some(later);
            self.batch = batch.into_iter();
        }
        self.count += 1;
        Ok(self.batch.next().map(|cells| Record { line: self.count, cells, fault: None }))
    }

    fn table(&self) -> Option<&str> {
        Some(&self.table)
    }

    fn is_database(&self) -> bool {
        true
    }

    fn key(&self) -> &[usize] {
        &self.order
    }

    fn is_key_unique(&self) -> bool {
        self.is_unique
    }

    fn traces(&self) -> Option<&Traces> {
        self.traces.as_ref()
    }

    fn width(&self) -> Option<&Width> {
        self.width.as_ref()
    }

    fn zero_filled(&self, column: usize) -> Option<u8> {
        self.columns.get(column)?.zero_filled
    }

    fn check_writable(&self, column: usize, path: &[String]) -> Result<()> {
        self.columns[column].check_writable(path)
    }

    fn meaning_of_lines(&self) -> Option<String> {
        let order: Vec<_> =
            self.order.iter().map(|&index| names::column(&self.names, index)).collect();
        Some(match order.is_empty() {
            false => format!("line N is the Nth row in the order of {}", order.join(", ")),
            true => "line N is the Nth row that the database gave: --id-column orders them".into(),
        })
    }
}
