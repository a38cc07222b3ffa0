use std::io::Write;

use rusqlite::Connection;
use saltspring::encrypt::Keyring;
use saltspring::password::{DelegatingPasswordEncoder, Sealing};

use crate::common::{parse_rows, vectors};
use crate::shell::Shell;

/// The statement that the manual gives for SQLite.
fn documented_sql() -> &'static str {
    let page = include_str!("../../docs/migrating.md");
    page.split("```sql\n").nth(1).unwrap().split("```").next().unwrap()
}

#[test]
fn a_mixed_table_goes_through_audit_migrate_sql_and_login() {
    let spring = vectors("spring-passwords").into_iter().filter(|row| row.text("want") == "match");
    let users: Vec<_> = spring
        .chain(vectors("foreign-hashes"))
        .filter(|row| row.text("password") == "myPassword")
        // SQL cannot compare a plain-text password with its encrypted change.
        .filter(|row| !row.text("encoded").ends_with("myPassword"))
        .filter(|row| row.0["encoder"].is_null() || row.0["encoder"]["type"] == "delegating")
        .collect();
    let db = Connection::open_in_memory().unwrap();
    db.execute_batch("CREATE TABLE users (id INTEGER PRIMARY KEY, password TEXT); CREATE TABLE changes (line TEXT)").unwrap();
    let mut export = "id,password\n".to_owned();
    for (id, user) in (0u32..).zip(&users) {
        db.execute("INSERT INTO users VALUES (?, ?)", (id, user.text("encoded"))).unwrap();
        export += &format!("{id},{}\n", user.text("encoded"));
    }
    let sh = Shell::new();
    sh.write("users.csv", &export);
    sh.run("keyring new k", "").exits(0);
    let before = sh.run("audit users.csv --json", "").json();
    assert!(
        before["weak"].as_u64() > Some(15)
            && before["unreadable"] == 0
            && before["rows"] == users.len()
    );

    sh.run("migrate users.csv --id-column id --wrap --seal --keyring k --output out", "").exits(0);
    sh.assert_private("out");
    assert_eq!(sh.read("users.csv"), export.as_bytes());
    // One user changes their password meanwhile.
    db.execute("UPDATE users SET password = '{noop}changed' WHERE id = 0", ()).unwrap();
    for line in String::from_utf8(sh.read("out")).unwrap().lines() {
        db.execute("INSERT INTO changes VALUES (?)", [line]).unwrap();
    }
    db.execute_batch(documented_sql()).unwrap();

    let stored = |id: usize| {
        db.query_row("SELECT password FROM users WHERE id = ?", [id as u32], |row| {
            row.get::<_, String>(0)
        })
        .unwrap()
    };
    assert_eq!(stored(0), "{noop}changed");
    let after: Vec<_> = (1..users.len()).map(stored).collect();
    let builder = DelegatingPasswordEncoder::builder().allow_foreign_formats();
    let encoder = builder
        .sealing(Keyring::from_file(sh.path("k")).unwrap(), Sealing::Require)
        .build()
        .unwrap();
    for stored in &after {
        let verified = encoder.authenticate("myPassword", Some(stored)).unwrap();
        assert_eq!(
            encoder.inspect(verified.upgraded().unwrap_or(stored)).unwrap().format,
            "{argon2}"
        );
    }
    let report = sh.run("audit - --json --keyring k", after.join("\n")).json();
    assert!(report["weak"] == 0 && report["wrappable"] == 0 && report["sealed"] == after.len());
    sh.run("migrate - --id-column line --wrap --seal --keyring k --output again", after.join("\n"))
        .exits(0);
    assert_eq!(sh.read("again"), b"");
    sh.run("migrate - --id-column line --unseal --keyring k --output open", after.join("\n"))
        .exits(0);
    assert_eq!(
        parse_rows(&sh.read("open"))
            .iter()
            .filter(|row| !row.text("new").starts_with("{sealed}"))
            .count(),
        after.len()
    );
}

fn table(rows: usize) -> String {
    (0..rows)
        .fold("id,password\n".to_owned(), |table, id| table + &format!("{id},{{noop}}pw{id}\n"))
}

#[test]
fn a_killed_run_leaves_no_output_and_resumes() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    let line = "migrate - --id-column id --seal --keyring k --output out";
    let rows = 2000 + 1024 * std::thread::available_parallelism().unwrap().get();
    // Its input stays open, so it cannot finish before it is killed.
    let mut run = sh.command(line).spawn().unwrap();
    run.stdin.as_mut().unwrap().write_all(table(rows).as_bytes()).unwrap();
    while sh.path("out.partial").metadata().map_or(true, |file| file.len() < 10_000) {
        assert!(run.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    sh.run(line, table(3)).fails("another run");
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(!sh.path("out").exists());
    let torn = sh.read("out.partial")[..9999].to_vec();
    sh.write("out.partial", &torn);

    sh.run(line, table(3)).fails("whole input");
    assert!(sh.run(line, table(rows)).stderr.contains("resumed"));
    assert!(sh.read("out").starts_with(&torn[..9000]) && !sh.path("out.partial").exists());
    let ids: Vec<usize> =
        parse_rows(&sh.read("out")).iter().map(|row| row.text("id").parse().unwrap()).collect();
    assert_eq!(ids, (0..rows).collect::<Vec<_>>());
    sh.run(line, table(3)).fails("never overwritten");
}

#[test]
fn work_left_by_other_options_or_another_keyring_is_done_again() {
    let sh = Shell::new();
    sh.write("t", table(2));
    sh.run("keyring new k", "").exits(0);
    sh.run("keyring new other", "").exits(0);
    for earlier in ["--wrap --keyring k", "--seal --keyring other", "--wrap --seal --keyring k"] {
        sh.run(&format!("migrate t --id-column id {earlier} --output out"), "").exits(0);
        std::fs::rename(sh.path("out"), sh.path("out.partial")).unwrap();
        let run = sh.run("migrate t --id-column id --seal --keyring k --output out", "");
        assert_eq!(run.stderr, "2 rows: 2 changed, 0 unchanged, 0 bad\n");
        assert_eq!(parse_rows(&sh.read("out")).len(), 2);
        std::fs::remove_file(sh.path("out")).unwrap();
    }
    sh.write("out.partial", "somebody's notes");
    sh.run("migrate t --id-column id --wrap --keyring k --output out", "")
        .fails("choose another name");
    sh.run("migrate t --id-column id --wrap --output t", "").fails("never overwritten");
    sh.run("migrate t --id-column id --output x", "").fails("--wrap");
}

#[test]
fn the_threads_can_be_chosen() {
    let sh = Shell::new();
    sh.write("t", crate::exports_readers::expand("id,password\n1,<M>\n2,<M>\n3,<M>\n"));
    for threads in [1, 3] {
        sh.run(
            &format!("migrate t --id-column id --wrap --threads {threads} --output {threads}"),
            "",
        )
        .exits(0);
        assert_eq!(crate::common::parse_rows(&sh.read(&threads.to_string())).len(), 3);
    }
    sh.run("migrate t --id-column id --wrap --threads 0 --output 0", "").fails("--threads");
}

#[test]
fn a_login_that_cannot_be_checked_is_not_called_a_wrong_password() {
    let sh = Shell::new();
    sh.write("t", format!("id,password\n1,{{bcrypt}}$2a$31${}\n", ".".repeat(53)));
    sh.run("migrate t --id-column id --wrap --check-login 1 --output o", "pw")
        .fails("over the limit");
}

#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_ends_the_run_and_blames_no_row() {
    let sh = Shell::new();
    sh.write("t", crate::exports_readers::expand("id,password\n1,<M>\n"));
    sh.write("s", "weak_ids = 'all'\nwrap_with = { memory_kib = 1048576, iterations = 1 }");
    let migrate = "saltspring migrate t --id-column id --settings s --wrap --threads 1 --output o";
    let said = sh.bash(&format!("ulimit -v 1000000; {migrate} 2>&1 || echo exit $?"));
    assert!(said.contains("memory") && said.ends_with("exit 2\n"), "{said}");
    assert!(!sh.path("o").exists());
}

#[test]
fn a_sealed_text_of_a_hashs_shape_is_a_password_only_on_the_users_word() {
    let (sh, text) = (Shell::new(), "5f4dcc3b5aa765d61d8327deb882cf99");
    sh.run("keyring new k", "").exits(0);
    for like in ["MD5", "noop"] {
        sh.write(
            like,
            format!("fallback.like = '{like}'\nsealing = {{ keyring = {{ file = 'k' }}, mode = 'read' }}"),
        );
    }
    let migrate = |flags: &str, value: &str| {
        let _ = std::fs::remove_file(sh.path("o"));
        let line =
            format!("migrate - --id-column id --column password --output o --settings {flags}");
        sh.run(&line, format!("id,password\n7,{value}\n"));
        crate::common::parse_rows(&sh.read("o")).pop().map(|change| change.text("new").to_owned())
    };
    let logs_in =
        |stored: &str| sh.run(&format!("verify --settings noop {stored}"), text).code == 0;
    let sealed = migrate("MD5 --seal", text).unwrap();
    assert!(!logs_in(&sealed));
    for flags in ["--wrap", "--unseal", "--wrap --is-password 8", "--unseal --is-password 7"] {
        assert_eq!(migrate(&format!("noop {flags}"), &sealed), None, "{flags}");
    }
    for work in ["--reseal", "--wrap"] {
        let new = migrate(&format!("noop {work} --is-password 7"), &sealed).unwrap();
        assert!(new.starts_with("{sealed}") && logs_in(&new), "{work}");
    }
    let locked = migrate("noop --reseal --is-password 7", &format!("!{sealed}")).unwrap();
    assert!(locked.starts_with("!{sealed}") && logs_in(&locked[1..]));
}
