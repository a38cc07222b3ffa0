//! Reading live databases. SQLite needs no server; `.ci/databases` covers the others.

use rusqlite::Connection;
use rusqlite::types::Value;
use saltspring::encrypt::Keyring;

use crate::common::{file, parse_rows};
use crate::exports_readers::expand;
use crate::shell::Shell;

/// A folder with `app.db`, made by `sql`, and the keyring `k`.
pub fn database(sql: &str) -> (Shell, Connection) {
    let sh = Shell::new();
    sh.write("k", file("samples/keyring.json"));
    let db = Connection::open(sh.path("app.db")).unwrap();
    db.execute_batch(&expand(sql)).unwrap();
    (sh, db)
}

/// `users`, with ids from 1 and `{noop}pw1` and so on.
pub fn users(count: usize) -> (Shell, Connection) {
    database(&format!(
        "CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT, password TEXT);
         WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})
         INSERT INTO users SELECT i, 'user' || i || '@example.com', '{{noop}}pw' || i FROM n"
    ))
}

pub fn values(db: &Connection, sql: &str) -> Vec<Value> {
    db.prepare(sql).unwrap().query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

pub const SEAL: &str = "migrate app.db --table users --id-column id --seal --keyring k --output o";

#[test]
fn a_table_is_read_by_path_url_or_variable_and_never_written() {
    let (mut sh, _) = users(5000);
    sh.export("URL", &format!("sqlite://{}", sh.path("app.db").display()));
    let before = sh.read("app.db");
    for source in ["app.db", "sqlite:app.db", "sqlite://app.db?mode=rwc", "env:URL"] {
        let report = sh.run(&format!("audit {source} --table USERS --json"), "").json();
        assert!(report["rows"] == 5000 && report["weak"] == 5000, "{source}");
        assert_eq!(report["column"], "\"password\" of table \"users\"");
    }
    sh.run(SEAL, "").exits(0);
    assert_eq!(parse_rows(&sh.read("o")).len(), 5000);
    assert!(sh.read("app.db") == before);

    sh.run("audit app.db", "").fails("name the table with --table; the tables are \"users\"");
    sh.run("audit app.db --table users;--", "").fails("no table is called");
    sh.run("audit sqlite:missing.db?mode=rwc --table users", "").fails("cannot connect");
    assert!(!sh.path("missing.db").exists());
    sh.run("audit env:UNSET_URL --table users", "").fails("set the variable UNSET_URL");
    sh.run("audit - --table users", &before[..4096]).fails("give its path");
}

#[test]
fn a_password_is_neither_an_argument_nor_in_a_message() {
    // Each is refused before anything is connected to.
    for url in [
        "postgres://app:hunter2@localhost/app",
        "postgresql://localhost/app?password=hunter2",
        "mysql://app:hunter2@localhost/app",
        "mariadb://app:1/hunter2@localhost/app",
        "mysql://app:1?hunter2@localhost/app",
        "mysql://app:1#hunter2@localhost/app",
        "mysql://localhost/app?pwd=hunter2",
        "postgres:app:hunter2@localhost",
        "jdbc:postgresql://localhost/app?password=hunter2",
        "env:postgres://app:hunter2@localhost/app",
        "Server=localhost;Password=hunter2",
    ] {
        let columns = "--table t --id-column id --column pw";
        for line in [
            format!("audit {url} {columns}"),
            format!("migrate {url} {columns} --wrap --output o"),
            format!("apply o {url} {columns}"),
            format!("apply {url} o {columns}"),
        ] {
            let run = Shell::new().run(&line, "");
            let is_discreet = !run.stderr.contains("hunter2") && !run.stderr.contains("connect");
            assert!(run.code == 2 && is_discreet, "{line}: {}", run.stderr);
        }
    }
    let mut sh = Shell::new();
    sh.export("URL", "mysql://app:hunter2@localhost/app?useSSL=true");
    let run = sh.run("audit env:URL --table t", "");
    run.fails("unknown parameter");
    assert!(!run.stderr.contains("hunter2"));
}

#[test]
fn a_file_keeps_its_meaning_whatever_it_is_called() {
    let sh = Shell::new();
    if std::fs::write(sh.path("env:users"), expand("<M>")).is_ok() {
        assert_eq!(sh.run("audit env:users --json", "").json()["rows"], 1);
    }
}

#[test]
fn the_column_is_chosen_and_read_as_the_database_holds_it() {
    let (sh, _) = database(
        r"CREATE TABLE users (id INTEGER PRIMARY KEY, crypted_password, remember_digest);
          INSERT INTO users VALUES (10, CAST('<M>' AS BLOB), '<M>'), (20, '\x<X>', ''), (30, NULL, '')",
    );
    sh.run("audit app.db --table users", "").fails("name one with --column");
    let run = sh.run("audit app.db --table users --column crypted_password --json", "");
    let report = run.json();
    assert!(report["weak"] == 1 && report["unreadable"] == 1 && report["empty"] == 1, "{report}");
    assert!(run.stderr.contains("Nth row in the order of \"id\""), "{run:?}");

    assert_eq!(
        report["ids"],
        serde_json::json!({"weak": ["10"], "unreadable": ["20"], "empty": ["30"]})
    );
    let run = sh.run("audit app.db --table users --column crypted_password", "");
    assert!(run.exits(1).contains("1  id \"10\"\n") && !run.stderr.contains("Nth row"), "{run:?}");
}

#[test]
fn a_run_resumes_although_the_table_has_moved_on() {
    let (sh, db) = users(100);
    sh.run(SEAL, "").exits(0);
    let first = parse_rows(&sh.read("o"));
    std::fs::rename(sh.path("o"), sh.path("o.partial")).unwrap();
    db.execute_batch(
        "DELETE FROM users WHERE id IN (2, 100); UPDATE users SET password = '{noop}new' WHERE id = 3;
         INSERT INTO users VALUES (0, '', '{noop}zero')",
    )
    .unwrap();
    let run = sh.run(SEAL, "");
    assert_eq!(run.stderr, "99 rows: 99 changed (97 resumed), 0 unchanged, 0 bad\n");
    assert!(run.exits(0).contains("at least 2 saved changes were dropped"));
    let second = parse_rows(&sh.read("o"));
    assert_eq!((second[0].text("id"), &*sh.old(&second[2])), ("0", "{noop}new"));
    assert_eq!(second[98].text("new"), first[98].text("new"));
}

#[test]
#[cfg(unix)]
fn the_manuals_page_runs_from_top_to_bottom() {
    let (sh, db) = users(3);
    db.execute_batch(&expand("UPDATE users SET password = '<M>'")).unwrap();
    let keyring = Keyring::from_file(sh.path("k")).unwrap();
    sh.write("keys.json", sh.read("k"));
    let phone = const_hex::encode(keyring.encrypt_with_context(b"555", b"users.phone:1").unwrap());
    db.execute_batch(&format!(
        "ALTER TABLE users ADD phone; UPDATE users SET phone = '{phone}' WHERE id = 1"
    ))
    .unwrap();
    let blocks = include_str!("../../docs/databases.md").split("```sh\n").skip(1);
    let script: String = blocks.filter_map(|block| block.split("```").next()).collect();
    let output = sh.bash(&script);
    for words in ["3 applied", "3 undone", "1 applied", "not needed for this column"] {
        assert!(output.contains(words), "{output}");
    }
}

#[test]
#[cfg(unix)]
fn the_next_steps_can_be_pasted() {
    let (sh, db) = database(
        r#"CREATE TABLE "it's $users" ("user no" INTEGER PRIMARY KEY, "-password" TEXT);
           INSERT INTO "it's $users" VALUES (1, '{noop}x')"#,
    );
    let next = |report: &str| {
        report.lines().find(|line| line.starts_with("  saltspring ")).unwrap().to_owned()
    };
    let report = sh.bash(r#"saltspring audit app.db --table "it's \$users" || true"#);
    let report = sh.bash(&next(&report));
    assert!(sh.bash(&next(&report)).contains("1 applied"));
    let [Value::Text(new)] = &values(&db, r#"SELECT "-password" FROM "it's $users""#)[..] else {
        panic!()
    };
    assert!(report.contains(&format!("the longest new value has {} bytes", new.len())), "{report}");
}

/// Each is refused before any connection is made. The socket is one in the test's own folder.
#[test]
fn a_misspelt_mode_or_an_unknown_form_of_address_is_refused() {
    let mut sh = Shell::new();
    let socket = sh.path("none").display().to_string();
    let postgres = format!("postgres:///d?host={socket}");
    sh.export("PGSSLMODE", "verify_full");
    sh.run(&format!("audit {postgres} --table t"), "").fails("PGSSLMODE");
    let run = sh.run("audit app:hunter2@tcp(db)/app --table t", "");
    run.fails("must begin with");
    assert!(!run.stderr.contains("hunter2"));
}
