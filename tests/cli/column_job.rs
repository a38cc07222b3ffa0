//! A column from plain text through its rotations.

use rusqlite::Connection;
use rusqlite::types::Value;
use saltspring::encrypt::{AesGcmBytesEncryptor, Keyring};
use saltspring::prelude::*;

use crate::common::{Row, file, parse_rows, vectors};
use crate::databases::{database, values};
use crate::shell::{Run, Shell};

pub const COLUMN: &str = "app.db --table t --id-column id --column v";
pub const PLAIN: &str = "--scheme plain --keyring k --context t.v:{id}";

/// Runs a command that writes the changes file `o`.
pub fn changes(sh: &Shell, line: &str) -> Run {
    let _ = std::fs::remove_file(sh.path("o"));
    sh.run(&format!("{line} --output o"), "")
}

pub fn keyring(sh: &Shell) -> Keyring {
    Keyring::from_file(sh.path("k")).unwrap()
}

/// A folder with a vector's table as `t.csv`, and its keyring.
pub fn vector(kind: &str) -> (Shell, Row) {
    let row = vectors("columns").into_iter().find(|row| row.text("kind") == kind).unwrap();
    let sh = Shell::new();
    sh.write("t.csv", row.text("csv"));
    sh.write("k", row.0["keyring"].to_string());
    (sh, row)
}

fn column(db: &Connection) -> Vec<Value> {
    values(db, "SELECT v FROM t ORDER BY id")
}

#[test]
fn a_plain_column_is_encrypted_once_and_taken_back() {
    let (sh, db) = database(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, v);
         INSERT INTO t (v) VALUES ('ada@example.com'), (' two
lines '), (' '), ('0x1f2e'), ('Zoë'),
             (X'6162'), (X'00ff'), (''), (X''), (NULL)",
    );
    let before = column(&db);
    let report = changes(&sh, &format!("reencrypt {COLUMN} {PLAIN}")).exits(0);
    assert!(report.contains("9 values are plain; 1 are null") && report.ends_with("--keyring k"));
    let file = String::from_utf8(sh.read("o")).unwrap();
    assert!(!file.contains("ada@") && !file.contains(&const_hex::encode("ada@example")));

    sh.run(&format!("apply o {COLUMN}"), "").fails("give the --keyring");
    sh.run("keyring new other", "").exits(0);
    sh.run(&format!("apply o {COLUMN} --keyring other"), "").fails("does not open with --keyring");
    assert!(sh.run(&format!("apply o {COLUMN} --keyring k"), "").exits(0).contains("9 applied"));
    for (id, (old, new)) in (1..).zip(before.iter().zip(column(&db))) {
        let open =
            |bytes: &[u8]| keyring(&sh).decrypt_with_context(bytes, format!("t.v:{id}").as_bytes());
        match (old, new) {
            (Value::Blob(old), Value::Blob(new)) => assert_eq!(&open(&new).unwrap(), old),
            (Value::Text(old), Value::Text(new)) => {
                assert_eq!(open(&const_hex::decode(new).unwrap()).unwrap(), old.as_bytes());
            }
            (old, new) => assert!(*old == Value::Null && new == Value::Null),
        }
    }

    // Whatever is wrong with a second run, it encrypts nothing again.
    for (flags, code) in [
        (PLAIN, 0),
        ("--scheme plain --keyring k --context wrong", 1),
        ("--scheme plain --keyring k --context t.v:{id} --encoding base64", 0),
        ("--scheme plain --keyring k --context t.v:{id} --encoding base64 --take-lookalikes", 0),
        ("--scheme plain --keyring other --context t.v:{id}", 1),
    ] {
        changes(&sh, &format!("reencrypt {COLUMN} {flags}")).exits(code);
        assert_eq!(sh.read("o"), b"", "{flags}");
    }
    let other = "--scheme plain --keyring other --context t.v:{id} --take-lookalikes";
    changes(&sh, &format!("reencrypt {COLUMN} {other}")).fails("none of them opens");

    sh.write("o", file);
    assert!(
        sh.run(&format!("apply o {COLUMN} --keyring k --undo"), "").exits(0).contains("9 undone")
    );
    assert_eq!(column(&db), before);
    db.execute("UPDATE t SET v = 'grace@example.com' WHERE id = 1", []).unwrap();
    assert!(sh.run(&format!("apply o {COLUMN} --keyring k"), "").exits(1).contains("1 skipped"));
    assert_eq!(column(&db)[0], Value::Text("grace@example.com".into()));
    sh.run("encrypt --scheme plain", "x").fails("only for");
}

#[test]
fn a_sentence_is_plain_and_the_shortest_ciphertext_is_not() {
    let (sh, db) = database("CREATE TABLE t (id INTEGER PRIMARY KEY, v)");
    // Without its spaces, this is base64 of what begins like a ciphertext.
    let sentence = "AQUA is the colour that she chose for all of her new curtains too";
    let theirs = Keyring::generate().unwrap().encrypt(b"").unwrap();
    let ours = keyring(&sh).encrypt_with_context(b"", b"t.v:3").unwrap();
    db.execute("INSERT INTO t VALUES (1, ?), (2, ?), (3, ?)", (sentence, theirs, ours)).unwrap();
    let run = changes(&sh, &format!("reencrypt {COLUMN} {PLAIN}"));
    assert!(run.exits(1).contains("1 values are plain") && run.stderr.contains("looks encrypted"));
    assert_eq!(parse_rows(&sh.read("o"))[0].text("id"), "1");
    changes(&sh, &format!("reencrypt {COLUMN} --scheme plain --to-scheme gcm")).fails("leave out");
}

#[test]
fn a_keyring_whose_values_bear_no_prefix_takes_no_plain_column() {
    let (sh, _) = database("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, 'x')");
    sh.write("k", Keyring::generate().unwrap().expose_json().replace("\"TINK\"", "\"RAW\""));
    changes(&sh, &format!("reencrypt {COLUMN} {PLAIN}")).fails("RAW");
}

#[test]
fn stored_changes_of_a_plain_column_still_apply() {
    let (sh, db) = database("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, 'ada@example.com')");
    sh.write("o", file("samples/changes-encrypted.jsonl"));
    sh.run(&format!("apply o {COLUMN} --keyring k"), "").exits(0);
    let [Value::Text(new)] = &column(&db)[..] else { panic!() };
    assert_eq!(sh.run("decrypt --keyring k --context t.v:1", new).exits(0), "ada@example.com");
}

#[test]
fn a_value_bound_to_its_owner_is_rotated_only_while_it_has_that_owner() {
    let (sh, row) = vector("context-from-owner-column");
    let line = format!(
        "reencrypt t.csv --id-column id --column street --keyring k --context {}",
        row.text("context")
    );
    changes(&sh, &line).exits(0);
    let made = parse_rows(&sh.read("o"));
    assert_eq!(made.len(), 3);
    let db = Connection::open(sh.path("app.db")).unwrap();
    db.execute("CREATE TABLE t (id, user_id, v)", []).unwrap();
    for (change, owner) in made.iter().zip([7, 7, 8]) {
        let context = format!("addresses.street:{owner}");
        let plaintext =
            keyring(&sh).decrypt_with_context(&change.hex("new"), context.as_bytes()).unwrap();
        assert_eq!(plaintext, row.0["plaintexts"][change.text("id")].as_str().unwrap().as_bytes());
        assert!(!keyring(&sh).needs_reencrypt(&change.hex("new"), context.as_bytes()));
        db.execute("INSERT INTO t VALUES (?, 7, ?)", [change.text("id"), change.text("old")])
            .unwrap();
    }
    assert!(sh.run(&format!("apply o {COLUMN}"), "").exits(1).contains("2 applied"));
    changes(&sh, &line.replace("{user_id}", "{street}")).fails("the same as --column");
}

#[test]
fn a_uuid_has_one_spelling_in_a_context() {
    const UUID: &str = "0a1b2c3d-4e5f-4a7b-8c9d-0e1f2a3b4c5d";
    let hex = UUID.replace('-', "");
    for id in [format!("X'{hex}'"), format!("'{}'", UUID.to_uppercase()), format!("'{hex}'")] {
        let (sh, db) = database(&format!(
            "CREATE TABLE t (id, v); INSERT INTO t VALUES ({id}, 'x'), (7, 'y')"
        ));
        let run = changes(
            &sh,
            &format!("reencrypt {COLUMN} --scheme plain --keyring k --context t:{{id:uuid}}"),
        );
        assert!(run.exits(1).contains(UUID) && run.stderr.contains("its id is not a UUID"));
        sh.run(&format!("apply o {COLUMN} --keyring k"), "").exits(0);
        let Value::Text(new) = &column(&db)[1] else { panic!() };
        assert_eq!(sh.run(&format!("decrypt --keyring k --context t:{UUID}"), new).exits(0), "x");
    }
}

#[test]
fn a_binary_uuid_may_be_of_printable_bytes() {
    const UUID: &str = "20616263-6465-6667-6869-6a6b6c6d6e6f";
    for name in ["id", "owner"] {
        let (sh, _) = database(
            "CREATE TABLE t (id, owner AS (id), v);
             INSERT INTO t VALUES (CAST(' abcdefghijklmno' AS BLOB), 'x'), ('sixteen-letters!', 'y')",
        );
        let flags = format!("--scheme plain --keyring k --context t:{{{name}:uuid}}");
        let run = changes(&sh, &format!("reencrypt {COLUMN} {flags}"));
        assert!(
            run.exits(1).contains(UUID) && run.stderr.contains("1 changed, 0 unchanged, 1 bad")
        );
    }
}

#[test]
fn a_context_can_fill_a_number_with_zeros() {
    let (sh, db) =
        database("CREATE TABLE t (id, v); INSERT INTO t VALUES (42, 'x'), (12345, 'y'), (-1, 'z')");
    let run = changes(
        &sh,
        &format!("reencrypt {COLUMN} --scheme plain --keyring k --context t:{{id:04}}"),
    );
    assert!(run.code == 1 && run.stderr.contains("its id is not an unsigned number"), "{run:?}");
    sh.run(&format!("apply o {COLUMN} --keyring k"), "").exits(0);
    for (id, context, plaintext) in [(42, "t:0042", "x"), (12345, "t:12345", "y")] {
        let new: String =
            db.query_row("SELECT v FROM t WHERE id = ?", [id], |row| row.get(0)).unwrap();
        let run = sh.run(&format!("decrypt --keyring k --context {context}"), new);
        assert_eq!(run.exits(0), plaintext);
    }
}

#[test]
fn a_field_inside_json_is_rotated() {
    let (sh, row) = vector("field-inside-json");
    let line = format!(
        "reencrypt t.csv --id-column id --column doc.secret --keyring k --context {}",
        row.text("context")
    );
    changes(&sh, &line).exits(0);
    let (keyring, new) = (keyring(&sh), parse_rows(&sh.read("o"))[0].hex("new"));
    let opened = keyring.decrypt_with_context(&new, b"partners.secret:1");
    assert_eq!(opened, Ok(row.text("plaintext").into()));
    assert!(!keyring.needs_reencrypt(&new, b"partners.secret:1"));
}

#[test]
#[cfg(unix)]
fn the_keyring_may_be_piped_and_hold_thousands_of_keys_of_any_type() {
    let sh = Shell::new();
    let keyset = |keyring: &Keyring| keyring.expose_json().parse::<serde_json::Value>().unwrap();
    let mut json = keyset(&Keyring::generate().unwrap());
    let mut table = "id,v\n".to_owned();
    for id in 2..2002_u32 {
        // Random ids could collide, so each key and its value's prefix get the row's id.
        let keyring = Keyring::generate().unwrap();
        let mut key = keyset(&keyring)["key"][0].take();
        key["keyId"] = id.into();
        json["key"].as_array_mut().unwrap().push(key);
        let value = const_hex::encode(&keyring.encrypt(b"x").unwrap()[5..]);
        table += &format!("{id},01{id:08x}{value}\n");
    }
    sh.write("t.csv", table);
    let mut other = json["key"][0].clone();
    other["keyId"] = 1.into();
    other["keyData"]["typeUrl"] = "type.googleapis.com/google.crypto.tink.AesSivKey".into();
    json["key"].as_array_mut().unwrap().push(other);
    sh.write("k", json.to_string());
    let report = sh
        .bash("saltspring reencrypt t.csv --id-column id --column v --keyring <(cat k) --output o");
    assert_eq!(report.matches("holds 1 values").count(), 2000);
    assert_eq!(parse_rows(&sh.read("o")).len(), 2000);
}

#[test]
fn a_column_moves_to_springs_new_encryptor() {
    let (mut sh, row) = vector("reencrypt-to-spring-gcm");
    sh.export("SALTSPRING_PASSWORD", row.text("password"));
    sh.write("new", "another password\n");
    sh.write("key", "07".repeat(32));
    let from = format!(
        "reencrypt t.csv --id-column id --column secret --scheme stronger --salt {}",
        row.text("salt")
    );
    for (flags, spring) in [
        (
            "--to-salt 00ff --to-password-file new",
            AesGcmBytesEncryptor::with_password("another password", "00ff"),
        ),
        ("--to-key key", AesGcmBytesEncryptor::with_key(&[7; 32])),
    ] {
        sh.write("t.csv", row.text("csv"));
        let line = format!("{from} --to-scheme gcm {flags}");
        changes(&sh, &line).exits(0);
        let change = &parse_rows(&sh.read("o"))[0];
        assert_eq!(
            spring.unwrap().decrypt(&change.hex("new")).unwrap(),
            row.text("plaintext").as_bytes()
        );
        sh.write("t.csv", format!("id,secret\n1,{}\n", change.text("new")));
        assert!(changes(&sh, &line).exits(0).contains("the new scheme holds 1 values"));
        assert_eq!(sh.read("o"), b"");
    }
    changes(&sh, &format!("{from} --to-scheme gcm")).fails("--to-salt");
    changes(&sh, &format!("{from} --to-scheme gcm --to-salt 00")).fails("--to-password-file");
    changes(&sh, &format!("{from} --to-scheme cbc --to-key key")).fails("possible values");
    changes(&sh, &format!("{from} --to-scheme gcm --to-key key --context x"))
        .fails("--context does not apply");
    changes(&sh, &from).fails("--keyring");
}

#[test]
fn a_column_with_a_fixed_iv_does_not_lose_its_first_bytes() {
    let (mut sh, _) = database("");
    sh.export("SALTSPRING_PASSWORD", "right");
    let fixed = "--scheme jasypt --fixed-iv my-fixed-iv-1234";
    let row = |id| {
        format!(
            "{id},{}\n",
            sh.run(&format!("encrypt {fixed}"), "refresh-token-of-customer").exits(0)
        )
    };
    sh.write("t.csv", format!("id,v\n{}", String::from_iter((1..4).map(row))));
    let line = "reencrypt t.csv --id-column id --column v --keyring k --context=";
    let checked = format!("{line} --scheme jasypt --check-value 2 --output o");
    sh.run(&checked, "refresh-token-of-customer").fails("--fixed-iv");
    changes(&sh, &format!("{line} {fixed}")).exits(0);
    assert_eq!(
        keyring(&sh).decrypt(&parse_rows(&sh.read("o"))[0].hex("new")).unwrap(),
        b"refresh-token-of-customer"
    );
    assert!(
        changes(&sh, &format!("{line} --scheme plain")).stderr.contains("looks encrypted already")
    );
}
