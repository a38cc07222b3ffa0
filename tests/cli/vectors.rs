//! The transcripts in `tests/vectors/cases.jsonl`.

use crate::common::vectors;
use crate::shell::Shell;

#[test]
fn every_case_gives_its_exit_status_and_output() {
    let pairs = |value: &serde_json::Value| value.as_object().unwrap().clone();
    for row in vectors("cases") {
        let mut sh = Shell::new();
        for (name, text) in pairs(&row.0["files"]) {
            sh.write(&name, text.as_str().unwrap());
        }
        for (name, value) in pairs(&row.0["env"]) {
            sh.export(name.leak(), value.as_str().unwrap());
        }
        let words: Vec<String> = serde_json::from_value(row.0["args"].clone()).unwrap();
        let run = sh.run(&words.join(" "), row.text("stdin"));
        assert_eq!(run.code, row.number::<i32>("exit"), "{}: {run:?}", row.text("kind"));
        if let Some(stdout) = row.0["stdout"].as_str() {
            assert_eq!(run.stdout, stdout.as_bytes(), "{}", row.text("kind"));
        }
    }
}
