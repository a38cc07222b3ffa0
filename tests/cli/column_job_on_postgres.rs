//! One column through the manual's whole page on PostgreSQL, while a service keeps writing to it.
//! `.ci/databases` runs it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use saltspring::encrypt::{EncryptedColumn, Keyring};
use saltspring::keygen::SecretKey;
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use tokio::runtime::Runtime;

use crate::shell::Shell;

const EMAIL: EncryptedColumn<String> =
    EncryptedColumn::<String>::new("users.email").indexed_as(|email| email.trim().to_lowercase());
const ROWS: i64 = 3000;

struct Service {
    runtime: Runtime,
    db: PgConnection,
    keyring: Keyring,
    reads_plain: bool,
    writes_plain: bool,
    /// The index columns that it writes, and which of them it searches by.
    indexes: Vec<(&'static str, SecretKey)>,
    search: Option<usize>,
    /// What each row must hold.
    truth: BTreeMap<i64, String>,
    turns: u64,
}

impl Service {
    fn sql(&mut self, sql: String) -> sqlx::Result<Vec<(i64, String)>> {
        let rows =
            self.runtime.block_on(sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&mut self.db))?;
        Ok(rows.iter().map(|row| (row.get(0), row.get(1))).collect())
    }

    fn write(&mut self, id: i64, email: &str) -> sqlx::Result<()> {
        let encrypted = EMAIL.encrypt(&self.keyring, id, email).unwrap().to_string();
        let mut cells =
            vec![("email", if self.writes_plain { email.to_owned() } else { encrypted })];
        cells.extend(
            self.indexes.iter().map(|(column, key)| (*column, EMAIL.index(key, email).unwrap())),
        );
        let (columns, values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
        let (columns, values) = (columns.join(", "), values.join("', '"));
        self.sql(format!(
            "INSERT INTO users (id, {columns}) VALUES ({id}, '{values}')
             ON CONFLICT (id) DO UPDATE SET ({columns}) = ROW('{values}')"
        ))?;
        self.truth.insert(id, email.to_owned());
        Ok(())
    }

    fn read(&self, id: i64, stored: &str) -> String {
        let names_key =
            self.keyring.keys().iter().any(|key| stored.starts_with(&format!("01{:08x}", key.id)));
        if self.reads_plain && !names_key {
            return stored.to_owned();
        }
        EMAIL.decrypt(&self.keyring, id, &stored.parse().unwrap()).unwrap()
    }

    fn assert_found(&mut self, id: i64) {
        let email = self.truth[&id].clone();
        let test = match self.search.map(|index| &self.indexes[index]) {
            Some((column, key)) => format!("{column} = '{}'", EMAIL.index(key, &*email).unwrap()),
            None => format!("email = '{email}'"),
        };
        let found = self.sql(format!("SELECT id, email FROM users WHERE {test}")).unwrap();
        assert_eq!(
            Vec::from_iter(found.iter().map(|(id, stored)| (*id, self.read(*id, stored)))),
            [(id, email)]
        );
    }

    /// It changes or adds a user, finds another, and fails to register that one's address again.
    fn take_turn(&mut self) {
        self.turns += 1;
        let next = self.truth.len() as i64 + 1;
        let id = if self.turns.is_multiple_of(4) { next } else { fastrand::i64(1..next) };
        self.write(id, &format!("Turn{}@example.com", self.turns)).unwrap();
        let other = fastrand::i64(1..next);
        self.assert_found(other);
        let refusal = self.write(-1, &self.truth[&other].clone()).unwrap_err();
        assert!(
            refusal.as_database_error().is_some_and(|error| error.is_unique_violation()),
            "{refusal}"
        );
    }
}

struct Manual {
    sh: Shell,
    /// The variables that its earlier blocks have set.
    variables: String,
}

impl Manual {
    /// Runs the block that holds `words`, and gives what it printed.
    fn run(&mut self, words: &str) -> String {
        let blocks = include_str!("../../docs/field-encryption.md").split("```bash\n").skip(1);
        let block = blocks
            .filter_map(|rest| rest.split("```").next())
            .find(|block| block.contains(words))
            .unwrap();
        // `apply` exits with 1 where the service was quicker.
        let lenient = r#"saltspring() { command saltspring "$@" || [ "$1 $?" = "apply 1" ]; }"#;
        let keep = "{ declare -p table email index new 2> /dev/null || true; } > variables";
        let printed =
            self.sh.bash(&format!("rm -f *.jsonl; {lenient}\n{}\n{block}\n{keep}", self.variables));
        self.variables = String::from_utf8(self.sh.read("variables")).unwrap();
        printed
    }

    fn keyring(&self) -> Keyring {
        Keyring::from_file(self.sh.path("keys.json")).unwrap()
    }

    fn key(&self, name: &str) -> SecretKey {
        str::from_utf8(&self.sh.read(name)).unwrap().parse().unwrap()
    }
}

/// Every step, with the deploys that the page asks for between them.
fn follow(manual: &mut Manual, service: &Mutex<Service>) {
    let deploy = || service.lock().unwrap();
    manual.run("ALTER email TYPE");
    deploy().indexes.push(("email_index", manual.key("index.key")));
    manual.run("--output index.jsonl");
    deploy().search = Some(0);
    deploy().writes_plain = false;
    manual.run("--output plain.jsonl");
    assert!(manual.run("--output plain.jsonl").contains("\n0 values are plain"));
    deploy().reads_plain = false;

    for step in
        ["keyring add", "keyring promote", "rotated.jsonl", "keyring disable", "keyring delete"]
    {
        let printed = manual.run(step);
        assert!(step != "rotated.jsonl" || printed.contains("not needed"), "{printed}");
        deploy().keyring = manual.keyring();
    }

    manual.run("ADD email_index_2");
    deploy().indexes.push(("email_index_2", manual.key("index-2.key")));
    manual.run("index-2.jsonl");
    let mut service = deploy();
    service.indexes.remove(0);
    service.sql("ALTER TABLE users DROP email_index".to_owned()).unwrap();
}

#[test]
#[ignore = "needs a PostgreSQL database without a table `users`, in DATABASE_URL"]
fn a_column_loses_nothing_from_plain_text_to_a_deleted_key() {
    let mut manual = Manual { sh: Shell::new(), variables: String::new() };
    manual.sh.bash("saltspring keyring new keys.json > first.id; saltspring keygen > index.key");
    let runtime = Runtime::new().unwrap();
    let db =
        runtime.block_on(PgConnection::connect(&std::env::var("DATABASE_URL").unwrap())).unwrap();
    let mut service = Service {
        runtime,
        db,
        keyring: manual.keyring(),
        reads_plain: true,
        writes_plain: true,
        indexes: Vec::new(),
        search: None,
        truth: (1..=ROWS).map(|id| (id, format!("User{id}@example.com"))).collect(),
        turns: 0,
    };
    let create = format!(
        "CREATE TABLE users (id bigint PRIMARY KEY, email varchar(40) UNIQUE);
         INSERT INTO users SELECT n, 'User' || n || '@example.com' FROM generate_series(1, {ROWS}) AS n"
    );
    service.sql(create).unwrap();

    let (service, is_over) = (Mutex::new(service), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                service.lock().unwrap().take_turn();
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        });
        let outcome = scope.spawn(|| follow(&mut manual, &service)).join();
        is_over.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });

    let mut service = service.into_inner().unwrap();
    assert!(service.turns > 0 && service.keyring.keys().len() == 1);
    assert_eq!(
        service.sql("SELECT id, email FROM users".to_owned()).unwrap().len(),
        service.truth.len()
    );
    for id in 1..=service.truth.len() as i64 {
        service.assert_found(id);
    }
    println!("the service took {} turns", service.turns);
}
