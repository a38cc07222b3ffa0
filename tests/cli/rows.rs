//! Composite keys, fields inside JSON, Keycloak's table and `--where`: in a database and in its export.

use rusqlite::Connection;
use rusqlite::types::Value;

use crate::common::{parse_rows, vectors};
use crate::databases::{database, users, values};
use crate::shell::Shell;

fn texts(db: &Connection, sql: &str) -> Vec<String> {
    let text = |value| if let Value::Text(text) = value { text } else { String::new() };
    values(db, sql).into_iter().map(text).collect()
}

/// Writes the table's `columns` to the file `t`, as CSV.
fn export(sh: &Shell, db: &Connection, table: &str, columns: &[&str]) {
    let quoted = columns
        .iter()
        .map(|name| format!(r#"'"' || replace(coalesce({name}, ''), '"', '""') || '"'"#));
    let rows =
        texts(db, &format!("SELECT {} FROM {table}", Vec::from_iter(quoted).join(" || ',' || ")));
    sh.write("t", format!("{}\n{}\n", columns.join(","), rows.join("\n")));
}

/// Seals the table from itself and then from `t`, and undoes that. Gives what `sql` saw in between.
fn there_and_back(
    sh: &Shell,
    db: &Connection,
    table: &str,
    flags: &str,
    sql: &str,
) -> [Vec<String>; 2] {
    let (before, database) = (texts(db, sql), format!("app.db --table {table}"));
    [&*database, "t"].map(|source| {
        sh.run(&format!("migrate {source} {flags} --seal --keyring k --output o"), "").exits(0);
        sh.run(&format!("apply o {database} {flags}"), "").exits(0);
        let after = texts(db, sql);
        sh.run(&format!("apply o {database} {flags} --undo"), "").exits(0);
        assert_eq!(texts(db, sql), before);
        std::fs::remove_file(sh.path("o")).unwrap();
        after
    })
}

fn sealed(values: &[String]) -> Vec<bool> {
    values.iter().map(|value| value.contains("{sealed}")).collect()
}

#[test]
fn a_key_may_have_several_columns_or_be_unique_within_a_tenant() {
    let (sh, db) = database(
        "CREATE TABLE users (tenant TEXT COLLATE NOCASE, id, password);
         INSERT INTO users VALUES ('a', 1, '<M>'), ('a', 2, '<M>'), ('A', 1, '<M>'), ('1', 'a', '<M>')",
    );
    export(&sh, &db, "users", &["tenant", "id", "password"]);
    for (flags, expected) in [
        ("--id-column tenant --id-column id", [true; 4]),
        ("--id-column id --where tenant=a", [true, true, false, false]),
        ("--id-column id --where tenant=a --where id=2", [false, true, false, false]),
    ] {
        for after in there_and_back(
            &sh,
            &db,
            "users",
            &format!("{flags} --column password"),
            "SELECT password FROM users",
        ) {
            assert_eq!(sealed(&after), expected, "{flags}");
        }
    }
    let run = sh
        .run("migrate t --id-column tenant --id-column id --where tenant=b --wrap --output o", "");
    assert!(run.stderr.contains("no row has tenant=b"), "{run:?}");
    let next = sh
        .run("migrate t --id-column tenant --id-column id --seal --keyring k --output all", "")
        .exits(0);
    assert!(next.ends_with("--id-column tenant --id-column id --column password"), "{next}");
    sh.run("apply all app.db --table users --id-column id --column password", "")
        .fails("has 2 parts");
    sh.run("audit t --where password=x --column password", "").fails("is the hash column");
}

#[test]
fn a_field_inside_json_changes_and_its_neighbours_do_not() {
    let around = [
        r#"{ "n": 1.10e400, "é": "\u00e9", "auth": {"list": [1], "hash" : "#,
        r#" }, "hash": "x"}"#,
    ];
    let (sh, db) = database(&format!(
        r#"CREATE TABLE users (id PRIMARY KEY, doc);
           INSERT INTO users VALUES (1, '{}"<M>"{}'), (2, '{{"auth": null}}'), (3, NULL)"#,
        around[0], around[1]
    ));
    export(&sh, &db, "users", &["id", "doc"]);
    let flags = "--id-column id --column doc.auth.hash";
    for after in there_and_back(&sh, &db, "users", flags, "SELECT doc FROM users") {
        let new: String = serde_json::from_str(
            after[0].strip_prefix(around[0]).unwrap().strip_suffix(around[1]).unwrap(),
        )
        .unwrap();
        sh.run(&format!("verify --keyring k {new}"), "password").exits(0);
    }

    // Another field may change meanwhile.
    sh.run(&format!("migrate app.db --table users {flags} --seal --keyring k --output o"), "")
        .exits(0);
    db.execute_batch(r#"UPDATE users SET doc = replace(doc, '"x"', '"y"')"#).unwrap();
    sh.run(&format!("apply o app.db --table users {flags}"), "").exits(0);
    assert!(
        matches!(&texts(&db, "SELECT doc FROM users")[0], doc if doc.ends_with(r#""y"}"#) && doc.contains("{sealed}"))
    );

    sh.run("audit t --column doc.auth.hsah", "").fails("no row has the field");
    db.execute_batch(r#"INSERT INTO users VALUES (4, '{"auth": {"hash": 1}}'), (5, '{"auth'), (6, '{"auth": {"hash": "", "hash": ""}}')"#).unwrap();
    let report = sh.run("audit app.db --table users --column doc.auth.hash", "").exits(1);
    assert!(
        ["not a string", "valid JSON", "twice"].iter().all(|words| report.contains(words)),
        "{report}"
    );
}

#[test]
fn keycloaks_own_table_needs_no_flags() {
    let rows = vectors("more-hashes");
    let is_credential =
        |row: &&crate::common::Row| row.text("stored").contains(r#""secretData":"{"#);
    let user = rows.iter().find(is_credential).unwrap();
    let credential: serde_json::Value = serde_json::from_str(user.text("stored")).unwrap();
    let (sh, db) = database(
        r#"CREATE TABLE credential (id PRIMARY KEY, salt, type, user_id, secret_data, credential_data);
           INSERT INTO credential VALUES ('b', NULL, 'otp', 'u', '{"value":"JBSWY3DP"}', '{"digits":6}')"#,
    );
    let parts = ["secretData", "credentialData"].map(|name| credential[name].as_str().unwrap());
    db.execute("INSERT INTO credential VALUES ('a', NULL, 'password', 'u', ?, ?)", parts).unwrap();
    export(
        &sh,
        &db,
        "credential",
        &["id", "salt", "type", "user_id", "secret_data", "credential_data"],
    );
    for source in ["app.db --table credential", "t"] {
        let run = sh.run(&format!("audit {source} --json"), "");
        assert!(run.json()["rows"] == 1 && run.json()["formats"]["keycloak"] == 1, "{run:?}");
        assert!(
            run.stderr.contains("1 rows were read and left out, as they do not have type=password")
        );
    }

    let (names, sql) = (
        "app.db --table credential --id-column id --column secret_data",
        "SELECT secret_data FROM credential ORDER BY id",
    );
    let before = texts(&db, sql);
    for work in ["seal", "unseal"] {
        let run = sh.run(&format!("migrate {names} --{work} --keyring k --output {work}"), "");
        assert_eq!(run.exits(0).contains("Keycloak, checks no more logins"), work == "seal");
        assert_eq!(parse_rows(&sh.read(work))[0].0["cells"]["credential_data"], parts[1]);
        sh.run(&format!("apply {work} {names}"), "").exits(0);
    }
    assert_eq!(texts(&db, sql), before);
    sh.run(
        &format!("verify --keyring k {}", parse_rows(&sh.read("seal"))[0].text("new")),
        user.text("password"),
    )
    .exits(0);
}

#[test]
fn a_row_that_breaks_a_constraint_does_not_stop_the_rest() {
    let (sh, db) = users(1000);
    db.execute_batch("CREATE TRIGGER t BEFORE UPDATE ON users WHEN NEW.id IN (3, 777) BEGIN SELECT RAISE(ABORT, 'frozen'); END").unwrap();
    sh.run(crate::databases::SEAL, "").exits(0);
    let run =
        sh.run("apply o app.db --table users --id-column id --column password --keyring k", "");
    assert!(run.exits(1).ends_with("998 applied, 0 already applied, 2 skipped"));
    assert!(
        run.stderr.contains("the database refused it: frozen (2 rows: lines 3, 777)"),
        "{run:?}"
    );
}

#[test]
fn rows_are_found_through_an_index_of_any_collation() {
    for (id, index, key) in [
        ("id TEXT", "id COLLATE NOCASE", ""),
        ("id TEXT COLLATE NOCASE", "id COLLATE BINARY", ""),
        ("id", "shop, id", " --where shop=s"),
        ("id", "shop COLLATE RTRIM, id COLLATE NOCASE", " --where shop=s"),
    ] {
        let (sh, db) = database(&format!(
            "PRAGMA page_size = 4096; CREATE TABLE t ({id}, shop, v);
             WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
             INSERT INTO t SELECT 'u' || i, 's', iif(i = 2000, 'the last row', 'old') FROM n;
             CREATE UNIQUE INDEX i ON t ({index})"
        ));
        drop(db);
        // Only a scan of the table comes to the page of its last row.
        let mut file = sh.read("app.db");
        let at = file.windows(12).position(|bytes| bytes == b"the last row").unwrap();
        file[at - at % 4096..][..4096].fill(0xff);
        sh.write("app.db", file);
        sh.run("audit app.db --table t --column v", "").fails("malformed");

        let change = |id| format!("{{\"id\":\"{id}\",\"old\":\"old\",\"new\":\"new\"}}\n");
        sh.write(
            "o",
            (1..500).map(|n| format!("u{n}")).chain(["U1".into()]).map(change).collect::<String>(),
        );
        let run = sh.run(&format!("apply o app.db --table t --id-column id --column v{key}"), "");
        assert!(run.exits(1).ends_with("499 applied, 0 already applied, 1 skipped"), "{index}");
    }
}

#[test]
fn a_cell_that_is_over_the_limit_is_reported_and_the_rest_go_on() {
    let (sh, db) = users(3);
    db.execute_batch("UPDATE users SET password = zeroblob(17 << 20) WHERE id = 2").unwrap();
    let run = sh.run(crate::databases::SEAL, "");
    assert!(
        run.code == 1
            && run.stderr.contains("id \"2\": it has a cell that is over the limit of 16 MiB"),
        "{run:?}"
    );

    let huge = format!("{{\"id\":\"2\",\"old\":\"{}\",\"new\":\"\"}}\n", "0".repeat(80 << 20));
    sh.write("o", [huge.into_bytes(), sh.read("o")].concat());
    let run =
        sh.run("apply o app.db --table users --id-column id --column password --keyring k", "");
    assert!(
        run.exits(1).ends_with("2 applied, 0 already applied, 1 skipped")
            && run.stderr.contains("16 MiB")
    );
}

#[test]
fn a_table_without_values_frees_no_key() {
    let (sh, _) = database("CREATE TABLE t (id PRIMARY KEY, v)");
    sh.run("keyring add k", "").exits(0);
    sh.write("t", "id,v\n");
    for (source, output) in [("app.db --table t", "a"), ("t", "b")] {
        let run = sh.run(
            &format!("reencrypt {source} --id-column id --column v --keyring k --output {output}"),
            "",
        );
        assert!(!run.exits(0).contains("not needed"));
    }
}
