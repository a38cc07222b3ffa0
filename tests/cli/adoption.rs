//! What `audit` says to a service that adopts the crate.

use serde_json::json;

use crate::common::file;
use crate::shell::Shell;

#[test]
fn one_costly_row_is_reported_and_not_expected() {
    let (sh, table) = (Shell::new(), file("exports/one-costly-hash.csv"));
    let text = sh.run("audit -", &table).exits(1);
    assert!(!text.contains("Nothing to do") && text.contains("s and 2048 MiB more"), "{text}");
    assert!(text.contains("    # \"$argon2id$v=19$m=2097152,"), "{text}");
    let report = sh.run("audit - --json", &table).json();
    assert_eq!((&report["costly"], &report["lines"]["costly"]), (&json!(1), &json!([2])));
    assert!(!report["expect_hashes"].to_string().contains("2097152"));

    sh.write(
        "chosen",
        "preset = 'phc'\nencoders.argon2 = { memory_kib = 2097152, iterations = 1 }",
    );
    sh.run("audit - --settings chosen", &table).exits(0);
    let slow = format!("{{bcrypt}}$2a$16${}", ".".repeat(53));
    assert_eq!(sh.run("audit - --json", slow).json()["costly"], 1);
}
