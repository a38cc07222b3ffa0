//! The encodings of a ciphertext, and the hints that a failure gives.

use crate::common::file;
use crate::shell::Shell;

fn shell() -> Shell {
    let mut sh = Shell::new();
    sh.export("SALTSPRING_PASSWORD", "password");
    sh.write("rsa", file("keys/pkcs1.pem"));
    sh.run("keyring new k", "").exits(0);
    sh
}

#[test]
fn every_scheme_takes_every_encoding() {
    let sh = shell();
    // The data is longer than the pieces that text is converted in.
    let data = "0123456789".repeat(12_000);
    for (options, is_authenticated) in [
        ("--keyring k", true),
        ("--scheme stronger --salt 00", true),
        ("--scheme standard --salt 00", false),
        ("--scheme rsa-secret --key rsa", false),
        ("--scheme config", false),
        ("--scheme config --key rsa", false),
        ("--scheme jasypt", false),
    ] {
        for encoding in ["hex", "base64", "raw"] {
            let value = sh.run(&format!("encrypt {options} --encoding {encoding}"), &data).stdout;
            let run = sh.run(&format!("decrypt {options} --encoding {encoding}"), &value);
            assert!(run.exits(0) == data, "{options} {encoding}");
            assert_eq!(run.stderr.contains("may be wrong"), !is_authenticated);
            if encoding == "raw" {
                let bytea = format!(" \\x{}\n", const_hex::encode(value));
                assert!(sh.run(&format!("decrypt {options}"), bytea).exits(0) == data, "{options}");
            }
        }
    }
}

#[test]
fn a_failure_hints_at_the_missing_flag() {
    let sh = shell();
    for (written, read, hint) in [
        ("--keyring k --encoding base64", "--keyring k", "try --encoding base64"),
        ("--keyring k --encoding raw", "--keyring k", "--encoding raw"),
        ("--keyring k", "--keyring k --encoding base64", "try --encoding hex"),
        ("--keyring k --context row", "--keyring k", "give the same --context"),
        ("--keyring k", "--scheme stronger --salt 00", "try --keyring"),
        ("--scheme config", "--scheme standard --salt deadbeef", "needs --scheme config"),
        ("--scheme jasypt", "--keyring k", "needs --scheme jasypt"),
        ("--scheme config --key rsa", "--scheme config", "give --key"),
        ("--scheme config --key rsa --gcm", "--scheme config --key rsa", "try --gcm"),
        ("--scheme rsa-secret --key rsa", "--scheme rsa-raw --key rsa", "try --scheme rsa-secret"),
        ("--scheme rsa-raw --key rsa", "--scheme rsa-secret --key rsa", "try --scheme rsa-raw"),
        ("--scheme queryable --salt 00", "--scheme standard --salt 00", "try --scheme queryable"),
    ] {
        let value = sh.run(&format!("encrypt {written}"), "data").stdout;
        sh.run(&format!("decrypt {read}"), value).fails(hint);
    }
    sh.run("decrypt --scheme standard --salt 00", "ab".repeat(36)).fails("try --scheme stronger");
    sh.run("decrypt --keyring k", "\n").fails("the input is empty");
    let twice = const_hex::encode(sh.run("encrypt --keyring k", "data").exits(0));
    sh.run("decrypt --keyring k", format!("\\x{twice}")).fails("encoded twice");
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_points_to_streams() {
    let sh = shell();
    // The first size cannot be read, and the second leaves no memory for its ciphertext.
    for size in ["400M", "110M"] {
        let script =
            format!("ulimit -v 200000; head -c {size} /dev/zero | \"$0\" encrypt --keyring \"$1\"");
        let mut command = std::process::Command::new("sh");
        let output = command
            .args(["-c", &script, env!("CARGO_BIN_EXE_saltspring")])
            .arg(sh.path("k"))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(
            String::from_utf8_lossy(&output.stderr)
                .contains("does not fit in memory: for large data, use --stream")
        );
    }
}
