//! Jasypt's `ENC(…)` values.

use crate::common::{Row, vectors};
use crate::shell::Shell;

#[test]
fn every_row_decrypts_and_its_like_is_written() {
    for row in vectors("jasypt") {
        let (mut sh, settings) = (Shell::new(), Row(row.0["settings"].clone()));
        sh.export("SALTSPRING_PASSWORD", row.text("password"));
        let (algorithm, iv) = (settings.text("algorithm"), settings.text("iv"));
        let options = format!(
            "--scheme jasypt --algorithm {algorithm} --iv {iv} --iterations {}",
            settings.0["iterations"]
        );
        let encoding = if settings.text("output") == "base64" { "base64" } else { "hex" };
        let ours =
            sh.run(&format!("encrypt {options} --encoding {encoding}"), row.text("plaintext"));
        assert_eq!(ours.exits(0).len(), row.text("stored").len());
        assert_eq!(ours.stderr.contains("weak"), algorithm.ends_with("DES"));
        for value in [row.text("stored"), &ours.exits(0)] {
            let run = sh.run(&format!("decrypt {options}"), value);
            assert_eq!((run.code, &run.stdout[..]), (0, row.text("plaintext").as_bytes()));
        }
    }
}

#[test]
fn a_value_is_found_in_its_line_and_settings_are_never_guessed() {
    let mut sh = Shell::new();
    let rows = vectors("jasypt");
    sh.export("SALTSPRING_PASSWORD", rows[0].text("password"));
    let (value, plaintext) = (rows[0].text("stored"), rows[0].text("plaintext"));
    let bare = &value[4..value.len() - 1];
    for line in [
        format!("db.password={value}\r\n"),
        format!("  password: \"{value}\" # prod"),
        format!("'{bare}'"),
    ] {
        assert_eq!(sh.run("decrypt --scheme jasypt", line).exits(0), plaintext);
    }
    let old = sh.run("encrypt --scheme jasypt --algorithm PBEWithMD5AndDES", "data").exits(0);
    sh.run("decrypt --scheme jasypt", old).fails("try --algorithm PBEWithMD5AndDES");
    let with_iv =
        sh.run("encrypt --scheme jasypt --algorithm PBEWithMD5AndDES --iv random", "data").exits(0);
    let run = sh.run("decrypt --scheme jasypt --algorithm PBEWithMD5AndDES", with_iv);
    run.fails("try --iv random");
    sh.run("decrypt --scheme config", value).fails("--scheme jasypt");
    sh.run("encrypt --scheme jasypt --iv none", "").fails("leave out --iv");
    sh.run("encrypt --scheme config --iterations 5", "").fails("--iterations does not apply");
    sh.run("encrypt --scheme jasypt", b"\xff").fails("UTF-8");
}
