//! `sync` and `check` on SQLite: a declared column through its whole life. `.ci/databases` covers the servers.

use rusqlite::Connection;
use rusqlite::types::Value;
use saltspring::Settings;
use saltspring::columns::{Column, ColumnValue};
use saltspring::encrypt::{Encryptors, Keyring};
use saltspring::prelude::*;
use serde_json::json;

use crate::databases::{database, values};
use crate::shell::{Run, Shell};

pub const TABLE: &str = "CREATE TABLE t (id INTEGER PRIMARY KEY, v, i TEXT UNIQUE)";
pub const INDEX: &str = "index = [{ column = 'i', key.file = 'key', form = ['lowercase'] }]";
pub const SALT: &str = "5c0744940b5c369b";
pub const SAMPLE: &str = "a made-up text for the proof";

/// A database, the keyring `k` with one key, and the index key `key`.
pub fn setup(sql: &str) -> (Shell, Connection) {
    let (sh, db) = database(sql);
    sh.write("k", Keyring::generate().unwrap().expose_json());
    sh.write("key", "07".repeat(32));
    (sh, db)
}

/// Writes the settings `s`, which declare `t.v` with these keys.
pub fn declare(sh: &Shell, keys: &str) {
    sh.write("s", format!("keys.keyring.file = 'k'\n[columns.'t.v']\n{keys}"));
}

pub fn plain(sh: &Shell, stage: &str, more: &str) {
    declare(sh, &format!("was = 'plain'\nstage = '{stage}'\n{more}"));
}

pub fn column<T: ColumnValue>(sh: &Shell) -> Column<T> {
    Settings::from_file(sh.path("s")).unwrap().column("t.v").unwrap()
}

pub fn sync(sh: &Shell, flags: &str) -> Run {
    sh.run(format!("sync app.db --settings s {flags}").trim_end(), "")
}

/// The report, whose `ok` must agree with the exit status.
pub fn check(sh: &Shell) -> serde_json::Value {
    let run = sh.run("check app.db --settings s --json", "");
    assert_eq!(run.json()["ok"], run.code == 0, "{run:?}");
    run.json()
}

/// The counts `null`, `current`, `outdated`, `unreadable` and `wrong_index` of `t.v`.
pub fn counts(sh: &Shell) -> [u64; 5] {
    let report = check(sh);
    let counts = ["null", "current", "outdated", "unreadable", "wrong_index"]
        .map(|key| report["columns"]["t.v"][key].as_u64().unwrap());
    assert_eq!(report["columns"]["t.v"]["rows"], counts[..4].iter().sum::<u64>());
    assert_eq!(report["ok"], counts[2..] == [0; 3]);
    counts
}

pub fn cells(db: &Connection, column: &str) -> Vec<Value> {
    values(db, &format!("SELECT {column} FROM t ORDER BY rowid"))
}

/// Each row's value as the service opens it.
pub fn opened(sh: &Shell, db: &Connection) -> Vec<Option<String>> {
    let column = column::<Option<String>>(sh);
    let mut query = db.prepare("SELECT id, CAST(v AS BLOB) FROM t ORDER BY id").unwrap();
    let rows =
        query.query_map([], |row| Ok((row.get::<_, i64>(0)?, row.get::<_, Option<Vec<u8>>>(1)?)));
    rows.unwrap().map(|row| row.map(|(id, cell)| column.open(id, cell).unwrap()).unwrap()).collect()
}

pub fn rotate(sh: &Shell, file: &str) {
    sh.run(&format!("keyring add {file} --settings s"), "").exits(0);
    sh.run(&format!("keyring promote {file} --settings s"), "").exits(0);
}

/// Runs `sync`, which must fail with these words and leave the database as it was.
#[track_caller]
pub fn refuses(sh: &Shell, flags: &str, words: &str) {
    let before = sh.read("app.db");
    sync(sh, flags).fails(words);
    assert!(sh.read("app.db") == before);
}

/// Gives the row a value of the keyring in `file`.
pub fn insert(sh: &Shell, db: &Connection, id: u32, file: &str, context: &str) {
    let keyring = Keyring::from_file(sh.path(file)).unwrap();
    let value = const_hex::encode(keyring.encrypt_with_context(b"a", context.as_bytes()).unwrap());
    db.execute("INSERT INTO t (id, v) VALUES (?, ?)", (id, value)).unwrap();
}

/// Adds so many rows, whose `v` is this SQL of their number `n`.
pub fn fill(db: &Connection, rows: u32, value: &str) {
    let numbers =
        format!("numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {rows})");
    db.execute(
        &format!("WITH RECURSIVE {numbers} INSERT INTO t (v) SELECT {value} FROM numbers"),
        [],
    )
    .unwrap();
}

/// SQL for a random token that no keyring could have written.
pub const TOKEN: &str = "'7f' || hex(randomblob(39))";
pub const TOKENS: &str = "was = { scheme = 'plain', lookalikes = true }";

/// Declares an old form of Spring's with the password `old`, and gives a function that writes it as hex.
pub fn spring(
    sh: &Shell,
    scheme: &str,
    has_sample: bool,
    more: &str,
) -> impl Fn(&[u8]) -> String + use<> {
    let encryptor: Box<dyn BytesEncryptor> = match scheme {
        "stronger" => Box::new(Encryptors::stronger("old", SALT).unwrap()),
        _ => Box::new(Encryptors::standard("old", SALT).unwrap()),
    };
    // One value in 128 begins as a keyring's does, and would be counted otherwise.
    let encrypt = move |text: &[u8]| {
        let mut all = std::iter::repeat_with(|| encryptor.encrypt(text).unwrap());
        const_hex::encode(all.find(|bytes| bytes[0] > 1).unwrap())
    };
    let sample = format!(
        ", sample = {{ plaintext = '{SAMPLE}', ciphertext = '{}' }}",
        encrypt(SAMPLE.as_bytes())
    );
    let sample = if has_sample { &sample } else { "" };
    declare(
        sh,
        &format!(
            "was = {{ scheme = '{scheme}', password = 'old', salt = '{SALT}'{sample} }}\n{more}"
        ),
    );
    encrypt
}

#[test]
fn a_column_goes_from_plain_text_through_a_rotation_and_back() {
    let (sh, db) = setup(&format!(
        "{TABLE}; INSERT INTO t (v) VALUES ('Ada@example.com'), (''), (NULL), (' Zoë\n'), (X'6162'), ('0x1f')"
    ));
    let (before, first) =
        (cells(&db, "v"), Keyring::from_file(sh.path("k")).unwrap().keyset().primary_id());
    plain(&sh, "read", INDEX);
    let texts = opened(&sh, &db);
    assert_eq!(counts(&sh), [1, 5, 0, 0, 5]);
    assert_eq!(sync(&sh, "").exits(0), "t.v: 6 rows: 5 written, 0 left");
    assert_eq!(cells(&db, "v"), before);
    let indexes = cells(&db, "i");
    assert_eq!(indexes[0], Value::Text(column::<String>(&sh).lookup("ADA@example.com").unwrap()));

    plain(&sh, "write", INDEX);
    assert_eq!(counts(&sh), [1, 0, 5, 0, 0]);
    sync(&sh, "--back").fails("there is none");
    let run = sync(&sh, "");
    assert!(run.code == 0 && run.stderr.contains("VACUUM"), "{run:?}");
    declare(&sh, INDEX);
    assert_eq!((counts(&sh), opened(&sh, &db)), ([1, 5, 0, 0, 0], texts.clone()));
    let encrypted = cells(&db, "v");
    assert!(matches!(encrypted[..], [Value::Text(_), _, Value::Null, _, Value::Blob(_), _]));
    assert!(sync(&sh, "").exits(0).contains("0 written") && cells(&db, "v") == encrypted);

    rotate(&sh, "k");
    assert_eq!(check(&sh)["columns"]["t.v"]["keys"], json!({ first.to_string(): 5 }));
    assert_eq!((counts(&sh), &check(&sh)["unneeded_keys"]), ([1, 0, 5, 0, 0], &json!([])));
    sync(&sh, "").exits(0);
    assert_eq!(check(&sh)["unneeded_keys"], json!([{ "keyring": "k", "id": first }]));
    let said = sh.run("check app.db --settings s", "").exits(0);
    assert!(said.contains(&format!("key {first} of k is not needed")), "{said}");
    assert!(!sh.run("check app.db --settings s --shard 1/2", "").exits(0).contains("not needed"));
    assert_eq!(opened(&sh, &db), texts);

    plain(&sh, "read", INDEX);
    let run = sync(&sh, "");
    assert!(run.exits(1).contains("0 written, 5 left") && run.stderr.contains("give --back"));
    sync(&sh, "--back").exits(0);
    assert_eq!((cells(&db, "v"), cells(&db, "i"), counts(&sh)), (before, indexes, [1, 5, 0, 0, 0]));
}

#[test]
fn every_scheme_of_the_command_is_left_and_gone_back_to() {
    let password = "password.env = 'SALTSPRING_PASSWORD'";
    let aes = ["stronger", "standard", "gcm", "cbc", "queryable", "config"].map(|name| {
        (format!("{name} --salt {SALT}"), format!("'{name}', {password}, salt = '{SALT}'"))
    });
    let others = [
        (
            "gcm --key key --iv-length 12 --encoding base64",
            "'gcm', key.file = 'key', iv_length = 12".to_owned(),
        ),
        ("jasypt", format!("'jasypt', {password}")),
        (
            "jasypt --algorithm PBEWithMD5AndDES --zero-salt",
            format!("'jasypt', {password}, algorithm = 'PBEWithMD5AndDES', zero_salt = true"),
        ),
        ("jasypt --gcm --key key", "'jasypt', gcm = true, key.file = 'key'".to_owned()),
        (
            "rsa-secret --key rsa --oaep --gcm",
            "'rsa-secret', key.file = 'rsa', oaep = true, gcm = true".to_owned(),
        ),
        ("rsa-raw --key rsa", "'rsa-raw', key.file = 'rsa'".to_owned()),
        ("config --key rsa", "'config', key.file = 'rsa'".to_owned()),
    ];
    for (flags, keys) in aes.into_iter().chain(others.map(|(flags, keys)| (flags.to_owned(), keys)))
    {
        let (mut sh, db) = setup(TABLE);
        sh.export("SALTSPRING_PASSWORD", "old");
        sh.write("rsa", crate::common::file("keys/pkcs1.pem"));
        let encrypt = |text| sh.run(&format!("encrypt --scheme {flags}"), text).exits(0);
        db.execute("INSERT INTO t (v) VALUES (?)", [encrypt("555-0100")]).unwrap();
        let sample =
            format!("sample = {{ plaintext = '{SAMPLE}', ciphertext = '{}' }}", encrypt(SAMPLE));
        let stage = |stage| {
            declare(&sh, &format!("was = {{ scheme = {keys}, {sample} }}\nstage = '{stage}'"))
        };
        let value = || db.query_row("SELECT v FROM t", [], |row| row.get::<_, String>(0)).unwrap();

        stage("write");
        sync(&sh, "").exits(0);
        assert_eq!(
            sh.run("decrypt --keyring k --context t.v:1", value()).exits(0),
            "555-0100",
            "{flags}"
        );
        stage("read");
        sync(&sh, "--back").exits(0);
        assert_eq!(
            sh.run(&format!("decrypt --scheme {flags}"), value()).exits(0),
            "555-0100",
            "{flags}"
        );
    }
}

#[test]
fn a_column_moves_from_another_keyring_and_context() {
    let (sh, db) = setup(TABLE);
    let old = Keyring::generate().unwrap();
    sh.write("old", old.expose_json());
    let value = old.encrypt_with_context(b"x", b"before/1").unwrap();
    let base64 = <base64ct::Base64 as base64ct::Encoding>::encode_string(&value);
    db.execute("INSERT INTO t (v) VALUES (?)", [&base64]).unwrap();
    declare(&sh, "was = { keyring.file = 'old', context = 'before/{id}' }\nstage = 'write'");
    sync(&sh, "").exits(0);
    declare(&sh, "");
    assert_eq!(opened(&sh, &db), [Some("x".into())]);
    assert_eq!(cells(&db, "length(v)"), [Value::Integer(base64.len() as i64)]);
}

#[test]
fn an_old_form_is_reported_and_never_adopted_at_require() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('a'), ('b'), ('c')"));
    plain(&sh, "write", INDEX);
    sync(&sh, "").exits(0);
    db.execute_batch(
        "UPDATE t SET v = 'planted' WHERE id = 2; UPDATE t SET v = (SELECT v FROM t) WHERE id = 3",
    )
    .unwrap();
    plain(&sh, "require", INDEX);
    let before = cells(&db, "v");
    rotate(&sh, "k");
    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("1 written, 2 left") && !run.stderr.contains("planted"),
        "{run:?}"
    );
    assert_eq!(cells(&db, "v")[1..], before[1..]);
    assert_eq!(counts(&sh), [0, 1, 0, 2, 0]);
    assert_eq!(check(&sh)["columns"]["t.v"]["ids"], json!(["2", "3"]));
    assert_eq!(check(&sh)["unneeded_keys"], json!([]));
}

#[test]
fn indexes_are_mended_and_a_second_one_changes_the_key() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD j; INSERT INTO t (v) VALUES ('a'), ('b'), (NULL)"
    ));
    plain(&sh, "write", INDEX);
    sync(&sh, "").exits(0);
    let (encrypted, indexes) = (cells(&db, "v"), cells(&db, "i"));
    db.execute_batch("UPDATE t SET i = 'stale ' || id WHERE id > 1").unwrap();
    assert_eq!(counts(&sh), [1, 2, 0, 0, 2]);
    sh.write("key2", "08".repeat(32));
    declare(&sh, &INDEX.replace("}]", "}, { column = 'j', key.file = 'key2' }]"));
    sync(&sh, "").exits(0);
    assert_eq!((cells(&db, "v"), cells(&db, "i")), (encrypted, indexes));
    declare(&sh, "index = [{ column = 'j', key.file = 'key2' }]");
    assert_eq!(cells(&db, "j")[1], Value::Text(column::<String>(&sh).lookup("b").unwrap()));
    assert_eq!(counts(&sh), [1, 2, 0, 0, 0]);
}

#[test]
fn a_column_that_cannot_hold_a_ciphertext_is_copied() {
    let (sh, db) = setup(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, doc, v);
         INSERT INTO t (doc) VALUES ('{\"b\": 1234567890123456.78, \"a\": \"x \u{fffd}\"}'), ('[1]'), ('[2]'), ('[3]'), (NULL)",
    );
    let stage = |stage| declare(&sh, &format!("from = 'doc'\ntype = 'json'\nstage = '{stage}'"));
    let decrypted = |id: u8| {
        let value: String =
            db.query_row("SELECT v FROM t WHERE id = ?", [id], |row| row.get(0)).unwrap();
        sh.run(&format!("decrypt --keyring k --context t.v:{id}"), value).exits(0)
    };
    stage("read");
    assert_eq!(counts(&sh), [1, 4, 0, 0, 0]);
    stage("require");
    assert_eq!(counts(&sh), [1, 0, 0, 4, 0]);
    stage("write");
    sync(&sh, "").exits(0);
    assert_eq!(decrypted(1), "{\"b\":1234567890123456.78,\"a\":\"x \u{fffd}\"}");

    db.execute_batch(
        "UPDATE t SET doc = '{\"a\": \"x \\ufffd\", \"b\": 1234567890123456.78}' WHERE id = 1;
         UPDATE t SET doc = '[7]' WHERE id = 2; UPDATE t SET doc = NULL WHERE id = 3",
    )
    .unwrap();
    assert_eq!(counts(&sh), [1, 2, 2, 0, 0]);
    sync(&sh, "").exits(0);
    assert_eq!((decrypted(2), &cells(&db, "v")[2]), ("[7]".into(), &Value::Null));

    // What the service writes at `require` outlives a rollback, a rotation and a stale `from`.
    stage("require");
    assert!(sh.run("check app.db --settings s", "").stderr.contains("still holds 3 values"));
    for (flags, is_whole) in [("", true), (" --shard 1/1", false)] {
        let said = sh.run(&format!("check app.db --settings s{flags}"), "").stderr;
        assert_eq!(said.contains("drop it"), is_whole, "{said}");
    }
    for id in [2, 5] {
        let stored = column::<saltspring::encrypt::Json<Vec<u8>>>(&sh).store(id, vec![id]).unwrap();
        db.execute(
            "UPDATE t SET v = ? WHERE id = ?",
            (String::try_from(&stored.value).unwrap(), id),
        )
        .unwrap();
    }
    assert!(
        sh.run("check app.db --settings s --shard 1/1", "")
            .stderr
            .contains("in 1 rows that were written")
    );
    stage("write");
    rotate(&sh, "k");
    assert!(sync(&sh, "").exits(1).contains("4 written, 1 left"));
    stage("read");
    sync(&sh, "--back --overwrite-from").exits(0);
    assert_eq!(
        cells(&db, "coalesce(v, doc, '-')")[1..],
        ["[2]", "-", "[3]", "[5]"].map(|it| Value::Text(it.into()))
    );

    stage("write");
    sync(&sh, "").exits(0);
    db.execute("UPDATE t SET doc = NULL", []).unwrap();
    sync(&sh, "").fails("would erase");
    db.execute("ALTER TABLE t DROP doc", []).unwrap();
    stage("require");
    assert_eq!(counts(&sh), [1, 4, 0, 0, 0]);
    let said = sync(&sh, "").stderr;
    assert!(said.contains("nothing was compared") && !said.contains("drop it"), "{said}");
    rotate(&sh, "k");
    sync(&sh, "").exits(0);
    assert_ne!(check(&sh)["unneeded_keys"], json!([]));
    declare(&sh, "type = 'json'");
    assert_eq!(sync(&sh, "").stderr, "");
}

#[test]
fn typed_values_get_the_librarys_plaintext() {
    let (sh, db) =
        setup(&format!("{TABLE}; INSERT INTO t (v) VALUES (1), ('true'), ('f'), ('maybe')"));
    plain(&sh, "write", "type = 'bool'");
    assert!(sync(&sh, "").exits(1).contains("3 written, 1 left"));
    for (id, plaintext) in [(1, "1"), (2, "1"), (3, "0")] {
        let Value::Text(value) = &cells(&db, "v")[id - 1] else { panic!() };
        assert_eq!(
            sh.run(&format!("decrypt --keyring k --context t.v:{id}"), value).exits(0),
            plaintext
        );
    }
    plain(&sh, "read", "type = 'bool'");
    sync(&sh, "--back").exits(1);
    assert_eq!(cells(&db, "v")[..3], [1, 1, 0].map(Value::Integer));
}

#[test]
#[cfg(unix)]
fn one_sync_rotates_every_tenant_and_column_under_a_masters_command() {
    let (sh, db) = setup(
        "CREATE TABLE t (shop, id, v, w, i, PRIMARY KEY (shop, id));
         INSERT INTO t (shop, id, v, w) VALUES (7, 1, 'a', 'b'), (8, 1, 'a', 'd'), ('../k', 1, 'e', NULL), (9, 1, NULL, NULL)",
    );
    sh.run("keyring new master", "").exits(0);
    let master = serde_json::to_string(&[env!("CARGO_BIN_EXE_saltspring")]).unwrap();
    sh.write(
        "kms",
        format!("exec {} \"$1\" --keyring master --encoding raw", &master[1..master.len() - 1]),
    );
    let column_keys = "id = ['shop', 'id']\ntenant = 'shop'\nwas = 'plain'\nstage = 'write'";
    sh.write("s", format!(
        "keys = {{ keyring.file = 'keys/{{tenant}}', master.command = ['sh', 'kms'] }}
         [columns.'t.v']\n{column_keys}\nindex = [{{ column = 'i', key.file = 'keys/{{tenant}}.key' }}]
         [columns.'t.w']\n{column_keys}"
    ));
    std::fs::create_dir(sh.path("keys")).unwrap();
    let first = [7, 8].map(|shop| {
        sh.write(&format!("keys/{shop}.key"), sh.run("keygen --settings s", "").exits(0));
        sh.run(&format!("keyring new keys/{shop} --settings s"), "")
            .exits(0)
            .parse::<u32>()
            .unwrap()
    });
    sh.run("keyring list keys/7", "").fails("is encrypted");

    let run = sync(&sh, "");
    assert!(
        run.exits(1).contains("2 written, 1 left") && run.stderr.contains("a tenant must be"),
        "{run:?}"
    );
    db.execute("DELETE FROM t WHERE shop = '../k'", []).unwrap();
    assert_ne!(cells(&db, "i")[0], cells(&db, "i")[1]);
    ["keys/7", "keys/8"].iter().for_each(|file| rotate(&sh, file));
    assert_eq!(sync(&sh, "").exits(0).matches("2 written, 0 left").count(), 2);
    let unneeded =
        json!([{ "keyring": "keys/7", "id": first[0] }, { "keyring": "keys/8", "id": first[1] }]);
    assert_eq!(check(&sh)["unneeded_keys"], unneeded);
    let Value::Text(value) = &cells(&db, "v")[1] else { panic!() };
    assert_eq!(column::<String>(&sh).for_tenant(8).unwrap().open((8, 1), value).unwrap(), "a");

    // An index key goes out from under the master and back, and stays the same key.
    for action in ["reencrypt", "decrypt", "encrypt"] {
        sh.run(&format!("keyring {action} keys/7.key --settings s"), "").exits(0);
        assert_eq!((sh.read("keys/7.key").len() == 64, counts(&sh)[4]), (action == "decrypt", 0));
    }
    sh.run("keyring encrypt keys/7.key --settings s", "").fails("encrypted already");
    let (before, own) = (sh.read("keys/7"), sh.read("master"));
    sh.run("keyring encrypt master --settings s", "").fails("its own master");
    assert!(sh.read("master") == own);
    sh.write("kms", format!("echo noise; {}", String::from_utf8(sh.read("kms")).unwrap()));
    sh.run("keyring new keys/9 --settings s", "").exits(2);
    sh.run("keyring add keys/7 --settings s", "").exits(2);
    sh.write("kms", "if [ $1 = encrypt ]; then base64; else base64 -d; fi");
    sh.run("keyring new keys/9 --settings s", "").fails("only a ciphertext");
    assert!(!sh.path("keys/9").exists() && sh.read("keys/7") == before);
}

#[test]
fn shards_and_chosen_columns_add_up_to_the_whole() {
    let (sh, db) = setup(&format!(
        "{TABLE}; ALTER TABLE t ADD w; WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
         INSERT INTO t (v, w) SELECT 'value ' || i, 'other ' || i FROM n"
    ));
    plain(&sh, "write", &format!("{INDEX}\n[columns.'t.w']\nwas = 'plain'\nstage = 'write'"));
    let (texts, others) = (opened(&sh, &db), cells(&db, "w"));
    sync(&sh, "--column t.x").fails("no column \"t.x\"");
    sync(&sh, "--column t.v --shard 1/2").exits(0);
    assert!((2000..3000).contains(&check(&sh)["columns"]["t.v"]["current"].as_u64().unwrap()));
    sync(&sh, "--column t.v --shard 2/2").exits(0);
    assert_eq!((counts_of_v(&sh), opened(&sh, &db), cells(&db, "w")), (5000, texts, others));
}

fn counts_of_v(sh: &Shell) -> u64 {
    let run = sh.run("check app.db --settings s --column t.v --json", "");
    assert!(run.code == 0 && run.json().get("unneeded_keys").is_none());
    run.json()["columns"]["t.v"]["current"].as_u64().unwrap()
}

#[test]
fn a_value_may_be_bound_to_its_owner_or_lie_inside_json() {
    let (sh, db) = setup(
        "CREATE TABLE people (n INTEGER PRIMARY KEY, owner, doc);
         INSERT INTO people (owner, doc) VALUES (7, '{\"a\": 1.50, \"s\": \"x\"}'), (7, '{\"s\": \"y\"}'), (8, '{}')",
    );
    plain(&sh, "write", "table = 'people'\ncolumn = 'doc.s'\nid = 'owner'");
    sync(&sh, "").exits(0);
    let [Value::Text(value)] = &values(&db, "SELECT doc ->> 's' FROM people WHERE n = 2")[..]
    else {
        panic!()
    };
    assert_eq!(column::<String>(&sh).open(7, value).unwrap(), "y");
    assert_eq!(
        values(&db, "SELECT count(*) FROM people WHERE doc LIKE '{\"a\": 1.50, %'"),
        [Value::Integer(1)]
    );
}

pub fn springs(text: &str) -> String {
    Encryptors::text("old", SALT).unwrap().encrypt(text).unwrap()
}

#[test]
fn check_says_whether_sync_would_help() {
    let (sh, db) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('a')"));
    let says = || {
        let said = sh.run("check app.db --settings s", "").exits(1);
        ["run `saltspring sync`", "any key may be needed"].map(|words| said.contains(words))
    };
    for (stage, index) in [("write", ""), ("read", INDEX), ("write", INDEX)] {
        plain(&sh, stage, index);
        assert_eq!(says(), [true, false]);
    }
    db.execute("UPDATE t SET v = hex(randomblob(32))", []).unwrap();
    assert_eq!(says(), [false, true]);
}

#[test]
fn what_the_database_lacks_is_named() {
    let (sh, _) = setup("CREATE TABLE t (id INTEGER PRIMARY KEY, old, b BLOB)");
    for (keys, is_binary) in [("", false), ("type = 'bytes'", true), ("encoding = 'raw'", true)] {
        declare(&sh, &format!("from = 'old'\nstage = 'write'\n{keys}"));
        sync(&sh, "").fails(if is_binary { "ADD \"v\" longblob" } else { "ADD \"v\" text" });
        for column in ["b", "old"] {
            declare(&sh, &format!("column = '{column}'\n{keys}"));
            assert_eq!(
                sync(&sh, "").stderr.contains("is a binary column"),
                column == "b" && !is_binary
            );
        }
    }
    declare(&sh, "column = 'old'\n[columns.'elsewhere.v']");
    sync(&sh, "").fails("elsewhere.v");
    sync(&sh, "--column t.v").exits(0);
}

#[test]
fn each_form_has_the_cell_that_the_service_would_write() {
    let (sh, db) =
        setup(&format!("{TABLE}; ALTER TABLE t ADD old; INSERT INTO t (v) VALUES ('7')"));
    for (stage, flags) in [("write", ""), ("read", "--back")] {
        plain(&sh, stage, "");
        sync(&sh, flags).exits(0);
    }
    assert_eq!(cells(&db, "v"), [Value::Text("7".into())]);

    plain(&sh, "write", "encoding = 'base64'");
    sync(&sh, "").exits(0);
    declare(&sh, "was.context = 'old'\nstage = 'read'");
    sync(&sh, "--back").exits(0);
    assert_eq!(cells(&db, "length(v)"), [Value::Integer(2 * 34)]);

    db.execute("UPDATE t SET v = NULL, old = X'ff'", []).unwrap();
    let stage = |stage| declare(&sh, &format!("type = 'bytes'\nfrom = 'old'\nstage = '{stage}'"));
    stage("write");
    sync(&sh, "").exits(0);
    assert_eq!(cells(&db, "typeof(v)"), [Value::Text("blob".into())]);
    stage("require");
    let stored = column::<Vec<u8>>(&sh).store(1, vec![0xfe]).unwrap();
    db.execute(
        "UPDATE t SET v = ?, old = NULL",
        [saltspring::columns::AsCell::as_cell(&stored.value)],
    )
    .unwrap();
    stage("read");
    sync(&sh, "--back").exits(0);
    assert_eq!(cells(&db, "old"), [Value::Blob(vec![0xfe])]);
}

#[test]
fn empty_text_is_passed_over_only_by_flags_that_give_it_no_form() {
    let (sh, _) = setup(&format!("{TABLE}; INSERT INTO t (v) VALUES ('')"));
    declare(&sh, "");
    assert_eq!(counts(&sh), [0, 0, 0, 1, 0]);
    let line = "reencrypt app.db --table t --id-column id --column v --keyring k --output o";
    let run = sh.run(line, "");
    assert!(run.exits(0).contains("1 values are empty"), "{run:?}");
}
