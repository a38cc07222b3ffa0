//! What `audit` and `migrate` say of a table: its column, its repeated ids and its faults.

use crate::exports_readers::{expand, read};
use crate::shell::Shell;

const DIGEST: &str = "5f4dcc3b5aa765d61d8327deb882cf99";

#[test]
fn a_column_is_chosen_only_if_no_other_could_be_meant() {
    for (table, words) in [
        (format!("id,pw,legacy_password\n1,<M>,{DIGEST}\n"), "\"pw\" or \"legacy_password\""),
        ("id,pwd_md5,other\n1,,<M>\n".to_owned(), "\"pwd_md5\" or \"other\""),
        (format!("id,secret,other\n1,{DIGEST},<M>\n"), "\"secret\" or \"other\""),
        ("id,remember_digest\n1,<M>\n".to_owned(), "not of passwords"),
    ] {
        read(&table, "id").0.fails(words);
    }
    let table = format!(
        "id,password,has_password,password_changed_at,password_salt,avatar\n\
         1,<M>,true,2020-01-01,{DIGEST},{DIGEST}\n"
    );
    assert_eq!(read(&table, "id").1, "1=<M>");
}

#[test]
fn every_run_says_which_column_it_took() {
    let dump = "INSERT INTO staff (id, secret) VALUES (1, '<M>');";
    let column = "\"secret\" of table \"staff\"";
    assert!(read(dump, "id").0.exits(0).contains(column));
    assert!(Shell::new().run("audit -", expand(dump)).exits(1).contains(column));
    assert_eq!(Shell::new().run("audit - --json", expand(dump)).json()["column"], column);
}

#[test]
fn no_message_holds_what_might_be_a_hash() {
    for secret in [DIGEST, "X03MO1qnZdYdgyfeuILPmQ==", "abJnggxhB.yWI", "$9$unknown$abcdefgh"] {
        for table in [
            format!("user,password,{secret}\nbob,x,{secret}\n"),
            format!("{{\"{secret}\": 1, \"b\": 2}}"),
            format!("{{\"a\": {secret}}}"),
            format!("INSERT INTO \"{secret}\" VALUES (1);"),
        ] {
            let run = read(&table, "missing").0;
            assert!(run.code == 2 && !run.stderr.contains(&secret[..10]), "{}", run.stderr);
        }
    }
}

#[test]
fn one_cause_is_reported_once() {
    let rows: String = (2..=30).map(|id| format!("{id},{DIGEST}\n")).collect();
    let table = expand(&format!("id,password\n{rows}31,<M>\n,<M>\n"));
    let summary = "(29 rows: lines 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, …)";
    let said = read(&table, "id").0.stderr;
    let lines: Vec<_> = said.lines().collect();
    assert!(lines[0].starts_with("line 2: ") && lines[0].ends_with(summary), "{said}");
    assert_eq!(lines[1..], ["line 32: its id is empty", "31 rows: 1 changed, 0 unchanged, 30 bad"]);
    let report = Shell::new().run("audit -", table).exits(1);
    assert!(report.contains(lines[0]) && !report.contains("line 3: "), "{report}");

    let said = read(r#"[{"id": 1, "pw": "<M>"}, {"pw": "<M>"}]"#, "id").0.stderr;
    assert!(said.starts_with("line 1 (its row 2): its id is empty"), "{said}");
}

#[test]
fn repeated_ids_are_reported() {
    let run = read("id,password\na,<M>\nb,<M>\na,<M>\nA,<M>\na,\n", "id").0;
    assert!(run.code == 1 && run.stderr.starts_with("line 4: its id is repeated"), "{run:?}");
    assert!(run.stderr.contains("(2 rows: lines 4, 6)"), "{run:?}");

    // Enough rows that the ids go through the temporary file in more than one batch.
    let ids = (0..600_000).chain([0, 300_000, 599_999]);
    let rows: String = ids.map(|id| format!("{id},\n")).collect();
    let report = Shell::new().run("audit - --json --id-column id", format!("id,pw\n{rows}")).json();
    assert_eq!(report["repeated_ids"], 3);
    assert_eq!(report["lines"]["repeated_ids"], serde_json::json!([600_002, 600_003, 600_004]));
}

#[test]
fn a_digest_is_judged_with_its_salt() {
    let sh = Shell::new();
    let rows = crate::common::vectors("more-hashes");
    let row = rows.iter().find(|row| row.text("format").starts_with("firebase")).unwrap();
    let keys = row.0["source"].as_object().unwrap().iter();
    let source: String = keys.map(|(key, value)| format!("{key} = {value}\n")).collect();
    sh.write("s.toml", format!("[[source]]\n{source}"));
    let user =
        serde_json::json!({"localId": "a", "x": row.text("stored"), "salt": row.text("salt")});
    let export = format!("{{\"users\": [{user}]}}");
    let report = sh.run("audit - --json --settings s.toml --salt-column salt", export).json();
    assert!(report["column"] == "\"x\"" && report["unreadable"] == 0, "{report}");
}

#[test]
fn an_empty_or_flag_column_does_not_win_over_bare_digests() {
    for (name, value) in [("must_change_password", "1"), ("old_password", "")] {
        let table = format!("id,hashed,{name}\n1,5f4dcc3b5aa765d61d8327deb882cf99,{value}\n");
        Shell::new().run("audit -", table).fails("--column");
    }
}

#[test]
fn every_row_of_many_batches_is_counted_in_order() {
    let row = |id: u32| format!("{id},{}\n", if id % 4000 == 3998 { "?" } else { "{noop}x" });
    let table = format!("id,password\n{}", String::from_iter((0..12_000).map(row)));
    let report = Shell::new().run("audit - --json", table).exits(1);
    assert!(report.contains("\"rows\":12000") && report.contains("[4000,8000,12000]"), "{report}");
}

#[test]
fn a_databases_tsv_that_a_spreadsheet_saved_as_csv_is_doubted() {
    let table =
        "id,note,password\nCORP\\\\ann,Tab\\there,{noop}a\nbob,NULL,\"{noop}it's, \"\"b\"\"\"\n";
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    let run = sh.run("migrate - --id-column id --seal --keyring k --output o", table);
    assert!(run.code == 1 && run.stderr.contains("--escapes backslash"), "{run:?}");
}

#[test]
fn shards_split_by_a_fixed_rule_counted_from_zero_or_one() {
    let rows: String = (1..=9).map(|id| format!("{id},<M>\n")).collect();
    let ids = |shard: &str| {
        read(&format!("id,password\n{rows}"), &format!("id --shard {shard}")).1.replace("=<M>", "")
    };
    // From Python's hashlib: the first 8 bytes of SHA-256, big-endian, modulo 3.
    assert_eq!(["0/3", "1/3", "2/3", "3/3"].map(ids), ["6 8 9", "1 2 3 4", "5 7", "6 8 9"]);
}

#[test]
fn a_shard_needs_an_id_and_a_number_in_range() {
    let sh = Shell::new();
    sh.run("audit - --shard 1/2", "").fails("--id-column");
    for shard in ["3/2", "0/0", "1", "a/b"] {
        sh.run(&format!("audit - --id-column id --shard {shard}"), "").fails("K/N");
    }
}
