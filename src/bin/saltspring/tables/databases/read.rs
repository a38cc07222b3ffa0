//! A table's rows as a stream, from one read-only transaction.

use std::io;
use std::sync::mpsc::{self, Receiver};
use std::{mem, thread, vec};

use saltspring::password::DelegatingPasswordEncoder;

use super::Address;
use super::catalog::Relation;
use super::column::{Column, Kind};
use super::connection::{Access, Connection};
use crate::tables::rows::record::{Cell, Record, Records};
use crate::tables::rows::{SAMPLE_ROWS, Table, Wanted, names};
use crate::terminal::Result;

/// Enough of a value to tell whether it is a hash.
const SAMPLED_LENGTH: usize = 1024;
const MAX_SAMPLE_BYTES: usize = 4 << 20;
/// Rows cross from the connection's thread in batches of about this size.
const BATCH_BYTES: usize = 128 << 10;

/// An empty one marks the end, so that a thread that died is not taken for a whole table.
type Batch = io::Result<Vec<Vec<Cell>>>;

struct Rows {
    table: String,
    names: Vec<String>,
    order: Option<usize>,
    batch: vec::IntoIter<Vec<Cell>>,
    later: Option<Receiver<Batch>>,
    count: u64,
}

/// Only the columns that are used are fetched, once a sample has shown which they are.
pub fn read<'a>(
    address: &Address,
    wanted: Wanted,
    encoder: Option<&'a DelegatingPasswordEncoder>,
) -> Result<Table<'a>> {
    if wanted.escapes.is_some() {
        return Err("a database's values have no escapes: leave out --escapes".into());
    }
    let mut connection = Connection::open(address, Access::Read)?;
    connection.begin()?;
    let relation = Relation::find(&mut connection, wanted.table)?;
    let sample = match wanted.value {
        None if encoder.is_some() => sample(&mut connection, &relation)?,
        _ => Vec::new(),
    };
    let table = Table::new(Box::new(Rows::new(&relation, sample)), wanted, encoder)?;

    // A fixed order lets a run resume, and gives a row's number a meaning.
    let order = table.id_index().or_else(|| relation.columns.iter().position(|c| c.is_unique));
    let later = stream(connection, &relation, table.used_columns(), order)?;
    let rows = Rows { order, later: Some(later), ..Rows::new(&relation, Vec::new()) };
    Ok(table.with_records(Box::new(rows)))
}

fn sample(connection: &mut Connection, relation: &Relation) -> Result<Vec<Vec<Cell>>> {
    let start = |column: &Column| match column.kind() {
        Kind::Integer | Kind::Uuid => column.selected(),
        _ => format!("substr({}, 1, {SAMPLED_LENGTH})", column.selected()),
    };
    let list = relation.columns.iter().map(start).collect::<Vec<_>>().join(", ");
    let sql = format!("SELECT {list} FROM {} AS t LIMIT {SAMPLE_ROWS}", relation.quoted);
    let (mut rows, mut bytes) = (Vec::new(), 0);
    connection.each_row(&sql, &[], |cells| {
        bytes += cells.iter().map(Cell::size).sum::<usize>();
        rows.push(cells);
        bytes < MAX_SAMPLE_BYTES
    })?;
    Ok(rows)
}

/// The rows, with null in each column that is not `used`. Dropping the receiver ends the query.
fn stream(
    mut connection: Connection,
    relation: &Relation,
    used: Vec<usize>,
    order: Option<usize>,
) -> io::Result<Receiver<Batch>> {
    let columns = relation.columns.clone();
    let list = used.iter().map(|&index| columns[index].selected()).collect::<Vec<_>>().join(", ");
    let order = order.map(|index| format!(" ORDER BY t.{}", columns[index].quoted()));
    let sql = format!("SELECT {list} FROM {} AS t{}", relation.quoted, order.unwrap_or_default());
    let width = used.iter().max().map_or(0, |last| last + 1);

    let (sender, receiver) = mpsc::sync_channel(4);
    thread::Builder::new().spawn(move || {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let result = connection.each_row(&sql, &[], |selected| {
            if bytes >= BATCH_BYTES {
                bytes = 0;
                if sender.send(Ok(mem::take(&mut batch))).is_err() {
                    return false;
                }
            }
            let mut cells = vec![Cell::Null; width];
            for (&index, cell) in used.iter().zip(selected) {
                cells[index] = columns[index].typed(cell);
            }
            bytes += cells.iter().map(Cell::size).sum::<usize>();
            batch.push(cells);
            true
        });
        drop(connection);
        let _ = sender.send(result.map(|()| batch).map_err(io::Error::other));
        let _ = sender.send(Ok(Vec::new()));
    })?;
    Ok(receiver)
}

impl Rows {
    fn new(relation: &Relation, rows: Vec<Vec<Cell>>) -> Self {
        Self {
            table: relation.name.clone(),
            names: relation.column_names(),
            order: None,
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

    fn unique_column(&self) -> Option<usize> {
        self.order
    }

    fn meaning_of_lines(&self) -> Option<String> {
        Some(match self.order {
            Some(index) => {
                format!(
                    "line N is the Nth row in the order of {}",
                    names::column(&self.names, index)
                )
            }
            None => "line N is the Nth row that the database gave: --id-column orders them".into(),
        })
    }
}
