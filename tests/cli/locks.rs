//! Rows that nobody may log in with: locked ones, and planted ones.

use serde_json::json;

use crate::common::parse_rows;
use crate::shell::Shell;

/// Each change's `new`.
fn new_values(sh: &Shell, name: &str) -> Vec<String> {
    parse_rows(&sh.read(name)).iter().map(|row| row.text("new").to_owned()).collect()
}

#[test]
fn a_locked_weak_hash_is_counted_and_hardened() {
    let sh = Shell::new();
    sh.write("t", "id,password\n1,!{noop}secret\n2,!\n3,{noop}open\n");
    let report = sh.run("audit t --json", "").json();
    assert_eq!(report["lines"]["weak"], json!([2, 4]));
    assert_eq!((&report["locked"], &report["wrappable"]), (&json!(2), &json!(2)));

    sh.run("keyring new k", "").exits(0);
    for (work, start) in [("--wrap", "!{wrapped}"), ("--seal", "!{sealed}")] {
        sh.run(&format!("migrate t --id-column id {work} --keyring k --output o{work}"), "")
            .exits(0);
        let new = new_values(&sh, &format!("o{work}"));
        assert!(new.len() == 2 && new[0].starts_with(start));
        sh.run(&format!("verify --keyring k {}", new[0]), "secret").fails("lock");
        sh.run(&format!("verify --keyring k {}", &new[0][1..]), "secret").exits(0);
    }
}

#[test]
fn reseal_reports_a_planted_row_and_leaves_it_unsealed() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    let sealed = sh.run("verify --upgrade --keyring k {noop}pw", "pw").exits(0);
    let id = sh.run("keyring add k", "").exits(0);
    sh.run(&format!("keyring promote k {id}"), "").exits(0);
    sh.write("t", format!("id,password\n1,{sealed}\n2,{{noop}}planted\n3,\n"));
    for (work, out) in [("--reseal", "a"), ("--reseal --wrap", "b")] {
        let run =
            sh.run(&format!("migrate t --id-column id {work} --keyring k --output {out}"), "");
        assert!(
            run.code == 1 && run.stderr.starts_with("line 3: ") && run.stderr.contains("1 bad")
        );
        let new = new_values(&sh, out);
        assert!(new.len() == 1 && new[0] != sealed);
        sh.run(&format!("verify --keyring k {}", new[0]), "pw").exits(0);
    }
}
