use saltspring::encrypt::{Encryptors, Keyring};
use saltspring::prelude::*;

use crate::common::parse_rows;
use crate::shell::{Run, Shell};

const SALT: &str = "5c0744940b5c369b";

/// A folder with the keyring `k`, whose first key is no longer the primary; and that earlier keyring.
fn rotated() -> (Shell, Keyring, Keyring) {
    let (mut sh, old) = (Shell::new(), Keyring::generate().unwrap());
    let mut new = old.clone();
    crate::common::rotate(&mut new);
    sh.write("k", new.expose_json());
    sh.export("SALTSPRING_PASSWORD", "right");
    (sh, old, new)
}

/// Runs on a table of `values`, whose ids start at 0.
fn reencrypt(sh: &Shell, values: &[String], flags: &str) -> Run {
    let rows: String = values.iter().enumerate().map(|(id, v)| format!("{id},{v}\n")).collect();
    sh.write("t", format!("id,phone\n{rows}"));
    let _ = std::fs::remove_file(sh.path("o"));
    let line = "reencrypt t --id-column id --column phone --keyring k --context p:{id} --output o";
    sh.run(format!("{line} {flags}").trim_end(), "")
}

fn under(keyring: &Keyring, context: &str) -> String {
    const_hex::encode(keyring.encrypt_with_context(b"555-0100", context.as_bytes()).unwrap())
}

/// Each change's id and plaintext, under the primary key alone.
fn opened(sh: &Shell, keyring: &Keyring) -> Vec<(String, Vec<u8>)> {
    let open = |row: crate::common::Row| {
        let context = format!("p:{}", row.text("id")).into_bytes();
        assert!(!keyring.needs_reencrypt(&row.hex("new"), &context));
        (
            row.text("id").to_owned(),
            keyring.decrypt_with_context(&row.hex("new"), &context).unwrap(),
        )
    };
    parse_rows(&sh.read("o")).into_iter().map(open).collect()
}

#[test]
fn old_keys_move_to_the_primary_and_are_counted() {
    let (sh, old, new) = rotated();
    let values = [under(&old, "p:0"), under(&new, "p:1"), String::new(), under(&old, "moved")];
    let run = reencrypt(&sh, &values, "");
    let report = run.exits(1);
    assert!(run.stderr.starts_with("line 5: key ") && run.stderr.contains("--context"), "{run:?}");
    assert!(
        report.contains(&format!("key {} holds at least 2 values\n", old.keyset().primary_id())),
        "{report}"
    );
    assert!(
        report.contains(&format!(
            "key {} holds at least 1 values (primary)",
            new.keyset().primary_id()
        ))
    );
    assert_eq!(opened(&sh, &new), [("0".to_owned(), b"555-0100".to_vec())]);
    sh.assert_private("o");

    reencrypt(&sh, &values, "--old-context moved").exits(0);
    assert_eq!(opened(&sh, &new).len(), 2);

    // Only a run that opened the whole column can say that a key is free.
    let done = [under(&new, "p:0")];
    assert!(reencrypt(&sh, &done, "").exits(0).contains("0 values (not needed"));
    assert!(!reencrypt(&sh, &done, "--shard 1/2").exits(0).contains("not needed"));
    assert!(!reencrypt(&sh, &["555-0100".to_owned()], "").exits(1).contains("not needed"));
    assert_eq!(sh.read("o"), b"");
    reencrypt(&sh, &done, "--old-context p:{user_id}").fails("only placeholder");
    reencrypt(&sh, &done, "--salt 00").fails("does not apply");
}

#[test]
fn every_password_scheme_moves_to_the_keyring() {
    let (sh, _, new) = rotated();
    for scheme in ["stronger", "standard", "gcm", "cbc", "queryable", "config", "jasypt"] {
        let salt = if scheme == "jasypt" { String::new() } else { format!(" --salt {SALT}") };
        let flags = format!("--scheme {scheme}{salt}");
        let value = sh.run(&format!("encrypt {flags}"), "555-0100").exits(0);
        let report = reencrypt(&sh, &[value, under(&new, "p:1")], &flags).exits(0);
        assert!(report.contains("the old scheme holds 1 values"), "{report}");
        assert_eq!(opened(&sh, &new), [("0".to_owned(), b"555-0100".to_vec())], "{scheme}");
    }
}

#[test]
fn an_rsa_scheme_moves_to_a_keyring_under_a_master() {
    let (sh, _, new) = rotated();
    sh.write("rsa", crate::common::file("keys/pkcs1.pem"));
    sh.run("keyring new master", "").exits(0);
    sh.run("keyring encrypt k --master-keyring master", "").exits(0);
    for scheme in ["rsa-secret", "rsa-raw"] {
        let flags = format!("--scheme {scheme} --key rsa");
        let value = sh.run(&format!("encrypt {flags}"), "555-0100").exits(0);
        reencrypt(&sh, &[value], &format!("{flags} --master-keyring master")).exits(0);
        assert_eq!(opened(&sh, &new), [("0".to_owned(), b"555-0100".to_vec())], "{scheme}");
    }
}

#[test]
fn a_wrong_key_for_cbc_never_gives_a_change_that_applies() {
    let (sh, _, new) = rotated();
    let [right, wrong] = ["right", "wrong"].map(|key| Encryptors::standard(key, SALT).unwrap());
    let foreign = std::iter::repeat_with(|| wrong.encrypt(b"555-0100").unwrap());
    // These have valid padding under the other key too.
    let passing = foreign.filter(|value| right.decrypt(value).is_ok()).map(const_hex::encode);
    let mut values: Vec<_> = passing.take(3).collect();
    let flags = format!("--scheme standard --salt {SALT}");
    reencrypt(&sh, &values, &flags).fails("not authenticated");
    assert!(!sh.path("o").exists() && !sh.path("o.partial").exists());
    reencrypt(&sh, &values, &format!("{flags} --binary-plaintext")).exits(0);
    assert!(parse_rows(&sh.read("o")).iter().all(|change| change.0["assumed"].is_string()));
    let own = |plaintext: &[u8]| const_hex::encode(right.encrypt(plaintext).unwrap());
    values.extend([b"555-0100"; 4].map(|plaintext| own(plaintext)));
    assert!(reencrypt(&sh, &values, &flags).stderr.contains("4 changed, 0 unchanged, 3 bad"));

    reencrypt(&sh, &[b"\xff\0"; 4].map(|p| own(p)), &format!("{flags} --binary-plaintext"))
        .exits(0);
    assert_eq!(opened(&sh, &new)[3].1, b"\xff\0");
}

#[test]
#[cfg(feature = "db")]
fn text_and_binary_columns_keep_their_form() {
    use base64ct::{Base64, Encoding};
    use rusqlite::types::Value::{self, Blob, Text};

    let (sh, old, new) = rotated();
    let db = rusqlite::Connection::open(sh.path("app.db")).unwrap();
    db.execute_batch("CREATE TABLE t (id PRIMARY KEY, v); INSERT INTO t VALUES (1, NULL)").unwrap();
    type Store = fn(&[u8]) -> Value;
    let forms: [(Store, &str); 4] = [
        (|bytes| Blob(bytes.to_vec()), ""),
        (|bytes| Text(const_hex::encode(bytes)), ""),
        (|bytes| Blob(const_hex::encode(bytes).into()), ""),
        (|bytes| Text(Base64::encode_string(bytes)), " --encoding base64"),
    ];
    for (index, (store, flags)) in forms.into_iter().enumerate() {
        let before = store(&old.encrypt(b"555-0100").unwrap());
        db.execute("UPDATE t SET v = ?", [&before]).unwrap();
        let names = "app.db --table t --id-column id --column v";
        sh.run(&format!("reencrypt {names} --keyring k --output o{index}{flags}"), "").exits(0);
        sh.run(&format!("apply o{index} {names}"), "").exits(0);
        let change = &parse_rows(&sh.read(&format!("o{index}")))[0];
        let bytes = if index == 3 {
            Base64::decode_vec(change.text("new")).unwrap()
        } else {
            change.hex("new")
        };
        assert!(new.decrypt(&bytes).unwrap() == b"555-0100" && old.decrypt(&bytes).is_err());
        assert_eq!(crate::databases::values(&db, "SELECT v FROM t"), [store(&bytes)]);
        sh.run(&format!("apply o{index} {names} --undo --keyring k"), "").exits(0);
        assert_eq!(crate::databases::values(&db, "SELECT v FROM t"), [before]);
    }
}

#[test]
fn many_batches_keep_their_order_and_are_judged_as_one_column() {
    let (sh, old, new) = rotated();
    let mut values = Vec::from_iter((0..5000).map(|id| under(&old, &format!("p:{id}"))));
    let report = reencrypt(&sh, &values, "").exits(0);
    assert!(report.contains("holds 5000 values") && report.contains("context is \"p:0\""));
    assert!(opened(&sh, &new).iter().map(|(id, _)| id.parse()).eq((0..5000).map(Ok)));

    // Only the last row shows that the context is wrong.
    values.fill("555-0100".to_owned());
    values.push(under(&new, "another"));
    reencrypt(&sh, &values, "--scheme plain").fails("none of them opens");
    assert!(!sh.path("o").exists() && !sh.path("o.partial").exists());
}
