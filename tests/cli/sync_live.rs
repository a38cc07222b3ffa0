//! A table goes through every step of the manual's page on encrypted columns, and back to plain text.
//!
//! A service writes, reads and searches all the while, and `sync` is killed on its way. No request may fail, and
//! every value must be the one that the service last wrote.

use std::thread;
use std::time::Duration;

use saltspring::Settings;
use serde_json::{Value, json};

use crate::shell::{Run, Shell};
use crate::sync::{SALT, SAMPLE, springs};
use crate::sync_live_service::{Db, Declared, ENCRYPTED, QUIET, Service};

const SYNC: &str = "sync env:DATABASE_URL --settings saltspring.toml";
const CHECK: &str = "check env:DATABASE_URL --settings saltspring.toml --json";

#[test]
fn a_table_in_use_loses_nothing_on_sqlite() {
    let sh = Shell::new();
    let url = format!("sqlite:{}", sh.path("app.db").display());
    live(sh, &url, 500);
}

#[test]
#[ignore = "needs a PostgreSQL, MariaDB or MySQL database without a table `people`, in DATABASE_URL"]
fn a_table_in_use_loses_nothing_on_a_server() {
    live(Shell::new(), &std::env::var("DATABASE_URL").unwrap(), 1000);
}

fn live(mut sh: Shell, url: &str, rows: usize) {
    sh.export("DATABASE_URL", url);
    let service = Service::new(url, rows);
    let mut operator = Operator { sh, db: Db::open(url), service: &service, rows, kills: 0 };
    let requests = service.run_during(|| {
        operator.encrypt();
        operator.rotate_key();
        operator.rotate_index_key();
        service.compare_all();
        operator.go_back();
    });
    service.compare_all();
    let Operator { mut db, kills, .. } = operator;
    assert_eq!(db.texts(&["id"], "born_enc IS NOT NULL OR prefs_enc IS NOT NULL"), []);
    db.execute("DROP TABLE people");
    assert!(kills >= 3, "only {kills} kills came between two writes of `sync`");
    println!("the service answered {requests} requests, and {kills} kills came between two writes");
}

struct Operator<'a> {
    sh: Shell,
    db: Db,
    service: &'a Service,
    rows: usize,
    /// How often `sync` was killed when it had done a part of its work.
    kills: usize,
}

impl Operator<'_> {
    fn encrypt(&mut self) {
        self.run("keyring new keys.json").exits(0);
        self.declare("read", &["index_1"]);
        self.add_index("index_1");
        self.deploy();
        let run = self.sync_with_kills("", &["index_1"]);
        self.follow(&run);
        self.service.roll(|instance| instance.searches_by_index = true);

        self.declare("write", &["index_1"]);
        self.deploy();
        // A few of Spring's values in a million read in two ways by chance.
        let run = self.sync_with_kills(" --accept-assumed", &ENCRYPTED);
        self.follow(&run);

        self.declare("require", &["index_1"]);
        self.deploy();
        self.run(SYNC).exits(0);
        self.check();
        let cells = self.db.texts(&ENCRYPTED, "1 = 1");
        assert!(
            cells.iter().flatten().all(|it| it.starts_with("01") && const_hex::check(it).is_ok())
        );
        let statuses = self.db.texts(&["status"], "1 = 1");
        assert!(statuses.iter().flatten().all(|it| it.len() == 2 * (33 + 16)));
    }

    fn rotate_key(&mut self) {
        let keys = &self.check()["columns"]["people.email"]["keys"];
        let old: u32 = keys.as_object().unwrap().keys().next().unwrap().parse().unwrap();
        self.run("keyring add keys.json").exits(0);
        // The second instance meets values of the new key before it is told to reload.
        self.change_keyring("promote keys.json");
        self.sync_with_kills("", &ENCRYPTED);
        assert_eq!(self.check()["unneeded_keys"], json!([{ "keyring": "keys.json", "id": old }]));
        self.change_keyring(&format!("disable keys.json {old}"));
        self.change_keyring(&format!("delete keys.json {old}"));
    }

    fn rotate_index_key(&mut self) {
        self.declare("require", &["index_1", "index_2"]);
        self.add_index("index_2");
        self.deploy();
        self.sync_with_kills("", &["index_2"]);
        for indexes in [&["index_2", "index_1"][..], &["index_2"]] {
            self.declare("require", indexes);
            self.deploy();
        }
        self.db.drop_index("by_index_1");
        self.db.execute("ALTER TABLE people DROP COLUMN index_1");
        std::fs::remove_file(self.sh.path("index_1.key")).unwrap();
        self.check();
    }

    fn go_back(&mut self) {
        for stage in ["write", "read"] {
            self.declare(stage, &["index_2"]);
            self.deploy();
        }
        self.sync_with_kills(" --back", &ENCRYPTED);
        // The old release writes no index, so searches by it end first.
        self.service.roll(|instance| instance.searches_by_index = false);
        self.service.roll(|instance| instance.declared = None);
    }

    fn declare(&self, stage: &str, indexes: &[&str]) {
        let index = |name| {
            format!("{{ column = '{name}', key.file = '{name}.key', form = ['lowercase'] }}")
        };
        let indexes = Vec::from_iter(indexes.iter().map(index)).join(", ");
        let sample = format!("{{ plaintext = '{SAMPLE}', ciphertext = '{}' }}", springs(SAMPLE));
        let spring = format!(
            "{{ scheme = 'standard', password = 'old', salt = '{SALT}', sample = {sample} }}"
        );
        // The manual allows both ways to say `require`.
        let plain = match stage {
            "require" => String::new(),
            _ => format!("was = 'plain', stage = '{stage}',"),
        };
        let settings = format!(
            "keys.keyring.file = 'keys.json'
             [columns]
             'people.email' = {{ {plain} index = [{indexes}] }}
             'people.phone' = {{ was = {spring}, stage = '{stage}' }}
             'people.status' = {{ {plain} pad = 16 }}
             'people.born_enc' = {{ from = 'born', stage = '{stage}' }}
             'people.prefs_enc' = {{ from = 'prefs', stage = '{stage}', type = 'json' }}"
        );
        self.sh.write("saltspring.toml", settings);
    }

    /// Makes the key of a declared index, and adds the columns that `check` misses.
    fn add_index(&mut self, name: &str) {
        self.sh.write(&format!("{name}.key"), self.run("keygen").exits(0));
        let run = self.run(CHECK);
        run.fails("add them first");
        self.follow(&run);
        self.db.execute(&format!("CREATE UNIQUE INDEX by_{name} ON people ({name})"));
    }

    fn deploy(&self) {
        let load = || Settings::from_file(self.sh.path("saltspring.toml")).unwrap();
        self.service.roll(|instance| instance.declared = Some(Declared::new(load())));
    }

    fn change_keyring(&self, how: &str) {
        self.run(&format!("keyring {how}")).exits(0);
        self.service.roll(|it| it.declared.as_ref().unwrap().settings.keys().reload().unwrap());
    }

    /// Kills `sync` at random points of its work on these columns, and then lets it finish.
    fn sync_with_kills(&mut self, flags: &str, columns: &[&str]) -> Run {
        const SAMPLED: usize = 10;
        let line = format!("{SYNC}{flags}");
        let test = format!("id % {} = 0", (self.rows / SAMPLED).next_multiple_of(QUIET));
        let mut partial = Vec::new();
        for _ in 0..columns.len().min(3) {
            let before = self.db.texts(columns, &test);
            let enough = fastrand::usize(1..=before.len() / 4);
            let mut child = self.sh.command(&line).spawn().unwrap();
            while child.try_wait().unwrap().is_none() {
                let now = self.db.texts(columns, &test);
                let is_due =
                    now.iter().zip(&before).filter(|(new, old)| new != old).count() >= enough;
                thread::sleep(Duration::from_micros(fastrand::u64(..4000)));
                if is_due {
                    child.kill().unwrap();
                    break;
                }
            }
            // A run that ended by itself must have done well. Windows gives a killed one the status 1.
            let output = child.wait_with_output().unwrap();
            assert!(cfg!(windows) || matches!(output.status.code(), None | Some(0)), "{output:?}");
            partial.push(self.db.texts(columns, &test));
        }
        let run = self.run(&line);
        run.exits(0);
        self.check();
        let done = self.db.texts(columns, &test);
        self.kills += partial.iter().filter(|&cells| *cells != done).count();
        run
    }

    /// Runs the statements that a command has printed.
    fn follow(&mut self, run: &Run) {
        let statements = run.stderr.lines().filter(|line| line.starts_with("  "));
        statements.for_each(|statement| self.db.execute(statement));
    }

    #[track_caller]
    fn check(&self) -> Value {
        let run = self.run(CHECK);
        assert_eq!(run.code, 0, "{}{}", String::from_utf8_lossy(&run.stdout), run.stderr);
        run.json()
    }

    fn run(&self, line: &str) -> Run {
        self.sh.run(line, "")
    }
}
