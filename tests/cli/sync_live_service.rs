//! The service that `sync_live` keeps running: two instances, and a model of what their table must hold.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use saltspring::Settings;
use saltspring::columns::{AsCell, Cell, Column};
use saltspring::encrypt::{Encryptors, Json, TextEncryptor};
use serde_json::{Value, json};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, Row, SqliteConnection};
use tokio::runtime::{Builder, Runtime};

use crate::sync::SALT;

/// The columns that the table begins with. A [`Person`] has a value for each.
const FIELDS: [&str; 5] = ["email", "phone", "status", "born", "prefs"];
/// The column in which each of those is encrypted.
pub const ENCRYPTED: [&str; 5] = ["email", "phone", "status", "born_enc", "prefs_enc"];
const EMAIL: usize = 0;
const PHONE: usize = 1;
const PREFS: usize = 4;
/// The service only reads the rows whose id is a multiple of this, so any change in them is that of `sync`.
pub const QUIET: usize = 10;

type Person = [Option<String>; 5];

pub struct Service {
    instances: [Mutex<Instance>; 2],
    /// What the row with each id must hold, if it exists. A request keeps its row's lock until it is answered.
    model: Vec<Mutex<Option<Person>>>,
    is_stopped: AtomicBool,
}

pub struct Instance {
    db: Db,
    spring: Box<dyn TextEncryptor>,
    /// It is `None` in the release that knows nothing of the keyring.
    pub declared: Option<Declared>,
    pub searches_by_index: bool,
    requests: u64,
}

pub struct Declared {
    pub settings: Settings,
    texts: [Column<Option<String>>; 4],
    prefs: Column<Option<Json<Value>>>,
}

pub struct Db {
    driver: Driver,
    runtime: Runtime,
}

enum Driver {
    Postgres(PgConnection),
    MySql(MySqlConnection),
    Sqlite(SqliteConnection),
}

enum Parameter {
    Text(Option<String>),
    Cell(Cell),
}

impl Service {
    /// Makes the table `people`, with this many rows in their old forms.
    pub fn new(url: &str, rows: usize) -> Self {
        let mut first = Instance::new(url);
        let json = if first.db.is_postgres() { "jsonb" } else { "json" };
        first.db.execute(&format!(
            "CREATE TABLE people (id bigint PRIMARY KEY, email varchar(40) NOT NULL UNIQUE, phone varchar(96),
             status varchar(9), born date, prefs {json})"
        ));
        first.db.execute("BEGIN");
        let model = Vec::from_iter((0..rows).map(|id| Mutex::new(Some(first.insert(id)))));
        first.db.execute("COMMIT");
        let instances = [first, Instance::new(url)].map(Mutex::new);
        Self { instances, model, is_stopped: AtomicBool::new(false) }
    }

    /// Answers requests for as long as `work` takes, and gives their number.
    pub fn run_during(&self, work: impl FnOnce() + Send) -> u64 {
        thread::scope(|scope| {
            for instance in &self.instances {
                scope.spawn(|| {
                    while !self.is_stopped.load(Relaxed) {
                        let id = fastrand::usize(..self.model.len());
                        instance.lock().unwrap().answer(id, &mut self.model[id].lock().unwrap());
                        thread::sleep(Duration::from_millis(1));
                    }
                });
            }
            let outcome = scope.spawn(work).join();
            self.is_stopped.store(true, Relaxed);
            outcome.unwrap();
        });
        self.requests().iter().sum()
    }

    /// Changes one instance and then the other. In between, both answer requests side by side.
    pub fn roll(&self, change: impl Fn(&mut Instance)) {
        const REQUESTS: u64 = 40;
        let [first, second] = &self.instances;
        change(&mut first.lock().unwrap());
        let start = self.requests();
        while self.requests().iter().zip(start).any(|(&now, start)| now < start + REQUESTS) {
            thread::sleep(Duration::from_millis(2));
        }
        change(&mut second.lock().unwrap());
    }

    /// Reads and searches for every row.
    pub fn compare_all(&self) {
        for (id, row) in self.model.iter().enumerate() {
            self.instances[id % 2].lock().unwrap().compare(id, &row.lock().unwrap());
        }
    }

    /// A request that has failed has poisoned its instance's lock, so this fails too.
    fn requests(&self) -> [u64; 2] {
        self.instances.each_ref().map(|instance| instance.lock().unwrap().requests)
    }
}

impl Instance {
    fn new(url: &str) -> Self {
        let (db, spring) = (Db::open(url), Box::new(Encryptors::text("old", SALT).unwrap()));
        Self { db, spring, declared: None, searches_by_index: false, requests: 0 }
    }

    /// The row is compared before it is changed, so that no write hides a value that was lost.
    fn answer(&mut self, id: usize, row: &mut Option<Person>) {
        self.requests += 1;
        self.compare(id, row);
        match row {
            _ if id.is_multiple_of(QUIET) => {}
            None => *row = Some(self.insert(id)),
            Some(_) if fastrand::u8(..8) == 0 => {
                self.db.execute(&format!("DELETE FROM people WHERE id = {id}"));
                *row = None;
            }
            Some(person) => {
                let field = fastrand::usize(..FIELDS.len());
                person[field] = invent(field);
                let (names, values, parameters) = self.cells(id, person, [field]);
                let pairs = names.iter().zip(values).map(|(name, it)| format!("{name} = {it}"));
                let pairs = Vec::from_iter(pairs).join(", ");
                self.db.query(&format!("UPDATE people SET {pairs} WHERE id = {id}"), &parameters);
            }
        }
    }

    fn insert(&mut self, id: usize) -> Person {
        let person = std::array::from_fn(invent);
        let (names, values, parameters) = self.cells(id, &person, 0..FIELDS.len());
        let (names, values) = (names.join(", "), values.join(", "));
        self.db.query(
            &format!("INSERT INTO people (id, {names}) VALUES ({id}, {values})"),
            &parameters,
        );
        person
    }

    /// The columns that hold these fields, the SQL for the value of each, and its parameter.
    fn cells(
        &self,
        id: usize,
        person: &Person,
        fields: impl IntoIterator<Item = usize>,
    ) -> (Vec<String>, Vec<String>, Vec<Parameter>) {
        let cells =
            fields.into_iter().flat_map(|field| self.store(id, field, person[field].clone()));
        let (names, parameters): (Vec<_>, Vec<_>) = cells.unzip();
        let values =
            (1..).zip(&names).map(|(number, name)| self.db.placeholder(number, name)).collect();
        (names, values, parameters)
    }

    fn store(&self, id: usize, field: usize, value: Option<String>) -> Vec<(String, Parameter)> {
        let Some(Declared { texts, prefs, .. }) = &self.declared else {
            let old =
                |it: String| if field == PHONE { self.spring.encrypt(&it).unwrap() } else { it };
            return vec![(FIELDS[field].to_owned(), Parameter::Text(value.map(old)))];
        };
        let stored = match field {
            PREFS => prefs.store(id, value.map(|text| Json(text.parse::<Value>().unwrap()))),
            _ => texts[field].store(id, value),
        };
        let stored = stored.unwrap();
        stored
            .cells()
            .map(|(name, cell)| (name.to_owned(), Parameter::Cell(cell.clone())))
            .collect()
    }

    fn compare(&mut self, id: usize, row: &Option<Person>) {
        assert_eq!(self.read(id), *row, "row {id}");
        if let Some([Some(email), ..]) = row {
            assert_eq!(self.search(email), [Some(id.to_string())], "{email}");
        }
    }

    fn read(&mut self, id: usize) -> Option<Person> {
        let encrypted = if self.declared.is_some() { &ENCRYPTED[..] } else { &[] };
        let columns = [&FIELDS, encrypted].concat();
        let cells = self.db.select(&columns, &format!("id = {id}"), &[]).pop()?;
        let (old, own) = cells.split_at(FIELDS.len());
        Some(std::array::from_fn(|field| match (&self.declared, field) {
            (None, PHONE) => text(&old[field]).map(|it| self.spring.decrypt(&it).unwrap()),
            (None, PREFS) => text(&old[field]).map(|it| it.parse::<Value>().unwrap().to_string()),
            (None, _) => text(&old[field]),
            (Some(Declared { prefs, .. }), PREFS) => prefs
                .open_with_from(id, &own[field], &old[field])
                .unwrap()
                .map(|it| it.0.to_string()),
            (Some(Declared { texts, .. }), _) => {
                texts[field].open_with_from(id, &own[field], &old[field]).unwrap()
            }
        }))
    }

    /// The ids of the rows that have this address.
    fn search(&mut self, email: &str) -> Vec<Option<String>> {
        let (name, sought) = match self.declared.as_ref().map(|it| &it.texts[EMAIL]) {
            Some(column) if self.searches_by_index => {
                (column.index_column().unwrap(), column.lookup(email.to_uppercase()).unwrap())
            }
            _ => ("email", email.to_owned()),
        };
        let test = format!("{name} = {}", self.db.placeholder(1, name));
        self.db
            .select(&["id"], &test, &[Parameter::Text(Some(sought))])
            .concat()
            .iter()
            .map(text)
            .collect()
    }
}

impl Declared {
    pub fn new(settings: Settings) -> Self {
        let name = |field: usize| format!("people.{}", ENCRYPTED[field]);
        let texts = std::array::from_fn(|field| settings.column(&name(field)).unwrap());
        Self { texts, prefs: settings.column(&name(PREFS)).unwrap(), settings }
    }
}

impl Db {
    pub fn open(url: &str) -> Self {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let driver = runtime.block_on(async {
            match url.split_once(':').unwrap() {
                ("sqlite", path) => {
                    let options = SqliteConnectOptions::new()
                        .filename(path)
                        .create_if_missing(true)
                        .journal_mode(SqliteJournalMode::Wal)
                        .synchronous(SqliteSynchronous::Off)
                        .busy_timeout(Duration::from_secs(60));
                    SqliteConnection::connect_with(&options).await.map(Driver::Sqlite)
                }
                ("mysql", _) => MySqlConnection::connect(url).await.map(Driver::MySql),
                _ => PgConnection::connect(url).await.map(Driver::Postgres),
            }
        });
        Self { driver: driver.unwrap(), runtime }
    }

    pub fn execute(&mut self, sql: &str) {
        let statement = sqlx::raw_sql(AssertSqlSafe(sql));
        let done = match &mut self.driver {
            Driver::Postgres(db) => self.runtime.block_on(statement.execute(db)).map(drop),
            Driver::MySql(db) => self.runtime.block_on(statement.execute(db)).map(drop),
            Driver::Sqlite(db) => self.runtime.block_on(statement.execute(db)).map(drop),
        };
        done.unwrap_or_else(|error| panic!("{sql}: {error}"));
    }

    pub fn drop_index(&mut self, name: &str) {
        let table = if matches!(self.driver, Driver::MySql(_)) { " ON people" } else { "" };
        self.execute(&format!("DROP INDEX {name}{table}"));
    }

    /// These columns of the rows of `people` that pass `test`, one row after the other.
    pub fn texts(&mut self, columns: &[&str], test: &str) -> Vec<Option<String>> {
        self.select(columns, test, &[]).concat().iter().map(text).collect()
    }

    /// Each column is cast to text, as a `Cell` cannot be read from a date or from JSON.
    fn select(&mut self, columns: &[&str], test: &str, parameters: &[Parameter]) -> Vec<Vec<Cell>> {
        let text = if matches!(self.driver, Driver::MySql(_)) { "CHAR" } else { "text" };
        let columns = Vec::from_iter(columns.iter().map(|name| format!("CAST({name} AS {text})")));
        let columns = columns.join(", ");
        self.query(
            &format!("SELECT {columns} FROM people WHERE {test} ORDER BY people.id"),
            parameters,
        )
    }

    fn query(&mut self, sql: &str, parameters: &[Parameter]) -> Vec<Vec<Cell>> {
        macro_rules! fetch {
            ($db:expr) => {{
                let mut query = sqlx::query(AssertSqlSafe(sql));
                for parameter in parameters {
                    query = match parameter {
                        Parameter::Text(text) => query.bind(text),
                        Parameter::Cell(cell) => query.bind(cell),
                    };
                }
                let rows = self.runtime.block_on(query.fetch_all($db));
                let rows = rows.unwrap_or_else(|error| panic!("{sql}: {error}"));
                rows.iter()
                    .map(|row| (0..row.len()).map(|index| row.get(index)).collect())
                    .collect()
            }};
        }
        match &mut self.driver {
            Driver::Postgres(db) => fetch!(db),
            Driver::MySql(db) => fetch!(db),
            Driver::Sqlite(db) => fetch!(db),
        }
    }

    fn placeholder(&self, number: usize, column: &str) -> String {
        match column {
            _ if !self.is_postgres() => "?".to_owned(),
            "born" => format!("${number}::date"),
            "prefs" => format!("${number}::jsonb"),
            _ => format!("${number}"),
        }
    }

    fn is_postgres(&self) -> bool {
        matches!(self.driver, Driver::Postgres(_))
    }
}

fn text(cell: &Cell) -> Option<String> {
    cell.as_cell().map(|bytes| str::from_utf8(bytes).unwrap().to_owned())
}

/// A new value for a field. No two addresses are the same.
fn invent(field: usize) -> Option<String> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let number = COUNT.fetch_add(1, Relaxed);
    Some(match FIELDS[field] {
        "email" => format!("Zoë.{number}@example.com"),
        _ if fastrand::u8(..8) == 0 => return None,
        "phone" => format!("+1 555-{number}{}", fastrand::choice(["", " (ask for 李)"]).unwrap()),
        "status" => fastrand::choice(["new", "active", "suspended", ""]).unwrap().to_owned(),
        "born" => format!("{}-{:02}-{:02}", 1900 + number % 121, 1 + number % 12, 1 + number % 28),
        // A database puts these members in another order, and spaces between them.
        _ => json!({ "alias": "\"Zoë\" \\ 🧂", "id": number, "z": [1.5, null, true] }).to_string(),
    })
}
