//! The manual's shell examples.

use std::path::Path;
use std::process::Command;

#[test]
fn every_page_runs_from_top_to_bottom() {
    let folder = Path::new(env!("CARGO_BIN_EXE_saltspring")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    for (page, printed) in [
        (include_str!("../../docs/command.md"), "{argon2}"),
        (include_str!("../../docs/field-encryption.md"), "1 values are plain"),
        (include_str!("../../docs/exports.md"), "saltspring apply changes.jsonl"),
        (include_str!("../../docs/files.md"), "the yearly report"),
        (include_str!("../../docs/spring.md"), "s3cret"),
        (include_str!("../../docs/logins.md"), "Argon2PasswordEncoder::builder()"),
        (include_str!("../../docs/systems.md"), "{argon2}"),
        (include_str!("../../docs/migrating.md"), "exit 1 means findings"),
    ] {
        let script: String =
            page.split("```sh\n").skip(1).filter_map(|block| block.split("```").next()).collect();
        let scratch = tempfile::tempdir().unwrap();
        let mut bash = Command::new("bash");
        let output = bash
            .args(["-euo", "pipefail", "-c", &script])
            .env("PATH", &path)
            .current_dir(&scratch)
            .output()
            .unwrap();
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stdout).contains(printed),
            "{output:?}"
        );
    }
}
