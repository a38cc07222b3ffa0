//! Filling and rebuilding a blind index.

use rusqlite::types::Value;
use saltspring::encrypt::EncryptedColumn;

use crate::column_job::{COLUMN, PLAIN, changes, vector};
use crate::common::{file, parse_rows};
use crate::databases::{database, values};

const INDEX: &str = "--index-column i --field t.v --index-key key";
const APPLY: &str = "apply o app.db --table t --id-column id --column i";

fn digest(value: &str) -> Value {
    Value::Text(
        EncryptedColumn::<String>::new("t.v")
            .index(&saltspring::keygen::SecretKey::from_bytes(&[7; 32]).unwrap(), value)
            .unwrap(),
    )
}

#[test]
fn a_new_key_gives_the_documented_digest() {
    let (sh, row) = vector("reindex");
    sh.write("key", row.text("new_index_key"));
    let line = "reindex t.csv --id-column id --column value --keyring k --context users.email:{id} \
                --index-column value_index --field users.email --index-key key";
    changes(&sh, line).fails("--replace");
    assert!(changes(&sh, &format!("{line} --replace")).exits(0).contains("--column value_index"));
    assert_eq!(parse_rows(&sh.read("o"))[0].text("new"), row.text("want_index"));
    for column in ["value", "id", "missing"] {
        changes(&sh, &line.replace("value_index", column)).fails("--index-column");
    }
}

#[test]
fn an_index_is_written_only_for_the_value_that_it_was_made_from() {
    for (is_encrypted, third) in [(false, "X'6379'"), (true, "X'6379'"), (true, "'cy'")] {
        let (sh, db) = database(&format!(
            "CREATE TABLE t (id INTEGER PRIMARY KEY, v, i TEXT UNIQUE);
             INSERT INTO t (v, i) VALUES (' Ada ', NULL), ('ÉVE', ''), ({third}, 'old'), ('dan', NULL), (NULL, NULL)"
        ));
        sh.write("key", "07".repeat(32));
        if is_encrypted {
            changes(&sh, &format!("reencrypt {COLUMN} {PLAIN}")).exits(0);
            sh.run(&format!("apply o {COLUMN} --keyring k"), "").exits(0);
        }
        let indexes = || values(&db, "SELECT i FROM t ORDER BY id");
        let (before, flags) =
            (indexes(), if is_encrypted { &PLAIN["--scheme plain ".len()..] } else { PLAIN });
        let line = format!("reindex {COLUMN} {flags} {INDEX} --trim --lowercase --replace");
        changes(&sh, &line).exits(0);
        assert!(!String::from_utf8(sh.read("o")).unwrap().contains(" Ada "));

        db.execute("UPDATE t SET v = NULL WHERE id = 4", []).unwrap();
        let run = sh.run(&format!("{APPLY} --keyring k"), "");
        assert!(
            run.exits(1).contains("3 applied") && run.stderr.contains("is not what the change")
        );
        assert_eq!(
            indexes(),
            [digest("ada"), digest("éve"), digest("cy"), Value::Null, Value::Null]
        );

        let made = sh.read("o");
        assert!(changes(&sh, &line).exits(0).contains("3 rows have the right index"));
        assert_eq!(sh.read("o"), b"");
        sh.write("o", made);
        sh.run(&format!("{APPLY} --keyring k --undo"), "").exits(0);
        assert_eq!(indexes(), before);
    }
}

#[test]
fn equal_values_and_an_index_without_a_value_are_reported() {
    let (sh, _) = database(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, v, i); INSERT INTO t VALUES (1, 'a', NULL), (20, 'A', NULL), (3, NULL, 'x')",
    );
    sh.write("key", "07".repeat(32));
    let line = format!("reindex {COLUMN} {PLAIN} {INDEX}");
    let run = changes(&sh, &line);
    assert!(
        run.code == 1
            && run.stderr.contains("id \"3\": it has an index")
            && !run.stderr.contains("UNIQUE")
    );
    assert!(
        changes(&sh, &format!("{line} --lowercase"))
            .stderr
            .contains("id \"20\": an earlier row has the same index")
    );
}

#[test]
fn stored_changes_of_an_index_still_apply() {
    let (sh, db) =
        database("CREATE TABLE t (id, v, i); INSERT INTO t VALUES (1, 'ada@example.com', NULL)");
    sh.write("o", file("samples/changes-of-an-index.jsonl"));
    sh.run(&format!("{APPLY} --keyring k"), "").exits(0);
    assert_eq!(values(&db, "SELECT i FROM t"), [digest("ada@example.com")]);
}

#[test]
fn an_export_must_be_plain_about_its_values_and_their_column() {
    let (sh, _) =
        database("CREATE TABLE t (id, renamed, i); INSERT INTO t VALUES (1, 'changed', NULL)");
    sh.write("key", "07".repeat(32));
    sh.write("t.csv", "id,v,i\n1,0x616263,\n");
    let line = format!("reindex t.csv --id-column id --column v {PLAIN} {INDEX} --where i=");
    assert!(changes(&sh, &line).stderr.contains("--encoding raw"));
    assert!(!changes(&sh, &format!("{line} --encoding raw")).exits(0).contains("--where"));
    assert_eq!(Value::Text(parse_rows(&sh.read("o"))[0].text("new").into()), digest("abc"));
    sh.run(&format!("{APPLY} --keyring k"), "").fails("no such column");
}

#[test]
fn options_that_differ_from_the_services_fill_no_index_and_change_none() {
    let (sh, db) = database("CREATE TABLE t (id INTEGER PRIMARY KEY, v, i)");
    let rows = "INSERT INTO t VALUES (1, 'ada', ?), (2, 'Eve', ?), (3, 'Dan', NULL), (4, '', NULL)";
    db.execute(rows, [digest("ada"), digest("eve")]).unwrap();
    sh.write("key", "07".repeat(32));
    let line = format!("reindex {COLUMN} {PLAIN} {INDEX}");
    changes(&sh, &line).fails("id \"2\": it has another index");
    assert!(!sh.path("o").exists());
    changes(&sh, &format!("{line} --lowercase")).exits(0);
    sh.run(&format!("{APPLY} --keyring k"), "").exits(0);
    assert_eq!(values(&db, "SELECT i FROM t"), ["ada", "eve", "dan", ""].map(digest));
}

#[test]
fn an_encrypted_index_key_is_opened_and_never_used_as_it_is() {
    let (sh, _) = database("CREATE TABLE t (id, v, i); INSERT INTO t VALUES (1, 'ada', NULL)");
    sh.run("keyring new master", "").exits(0);
    sh.run("keyring encrypt k --master-keyring master", "").exits(0);
    sh.write("key", sh.run("encrypt --keyring master --context index:7", [7; 32]).exits(0));
    let line = format!("reindex {COLUMN} {PLAIN} {INDEX} --master-keyring master");
    changes(&sh, &line).fails("--index-key-context");
    changes(&sh, &format!("{line} --index-key-context index:8")).fails("key: ");
    changes(&sh, &format!("{line} --index-key-context index:7")).exits(0);
    assert_eq!(Value::Text(parse_rows(&sh.read("o"))[0].text("new").into()), digest("ada"));
}

#[test]
fn an_index_goes_only_into_the_column_that_it_was_made_for() {
    let (sh, db) = database(
        "CREATE TABLE t (id, v, i, note); INSERT INTO t VALUES (1, 'ada', NULL, NULL);
         CREATE TABLE copy AS SELECT * FROM t",
    );
    sh.write("key", "07".repeat(32));
    sh.write("t.csv", "id,v,i\n1,ada,\n");
    let apply =
        |names: &str| sh.run(&format!("apply o app.db --id-column id --keyring k {names}"), "");
    changes(&sh, &format!("reindex t.csv --id-column id --column v {PLAIN} {INDEX}")).exits(0);
    apply("--table t --column note").fails("the changes are for \"i\"");
    changes(&sh, &format!("reindex {COLUMN} {PLAIN} {INDEX}")).exits(0);
    apply("--table t --column note").fails("the changes are for \"i\"");
    apply("--table copy --column i").fails("the changes are for the table \"t\"");
    apply("--table T --column I").exits(0);
    assert_eq!(values(&db, "SELECT note FROM t UNION SELECT i FROM copy"), [Value::Null]);
}

#[test]
fn text_is_never_replaced_as_if_it_were_an_index() {
    let (sh, _) = database("CREATE TABLE t (id, v, i); INSERT INTO t VALUES (1, 'ada', 'a note')");
    sh.write("key", "07".repeat(32));
    assert!(
        changes(&sh, &format!("reindex {COLUMN} {PLAIN} {INDEX} --replace"))
            .stderr
            .contains("no digest")
    );
    assert_eq!(sh.read("o"), b"");
}
