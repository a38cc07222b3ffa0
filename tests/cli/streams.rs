//! `encrypt --stream` and `decrypt --stream`.

use std::io::Write;

use crate::common::vectors;
use crate::shell::Shell;

/// Makes a keyring, and a stream of three segments in the file `whole`.
fn shell() -> (Shell, Vec<u8>) {
    let (sh, data) = (Shell::new(), (0..2_500_000).map(|index| (index % 251) as u8).collect());
    sh.run("keyring new k --stream", "").exits(0);
    sh.run("encrypt --stream --keyring k --context a --output whole", &data).exits(0);
    (sh, data)
}

fn names(sh: &Shell) -> Vec<String> {
    let entries = sh.path(".").read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn tinks_streams_decrypt() {
    let sh = Shell::new();
    for row in vectors("tink-more").iter().filter(|row| row.text("format") == "tink-streaming") {
        sh.write("k", row.0["keyset"].to_string());
        let context = String::from_utf8(row.hex("associated_data_hex")).unwrap();
        let run = sh.run(
            &format!("decrypt --stream --keyring k --context={context}"),
            row.base64("ciphertext_base64"),
        );
        let data = (0..row.number("plaintext_length")).map(|index: u32| (index % 251) as u8);
        assert_eq!((run.code, run.stdout), (0, data.collect()));
    }
}

#[test]
fn a_file_appears_only_when_it_is_whole_and_authentic() {
    let (sh, data) = shell();
    let (whole, decrypt) =
        (sh.read("whole"), "decrypt --stream --keyring k --context a --output out");
    let mut changed = whole.clone();
    changed[2_200_000] ^= 1;
    for bad in [&whole[..2 << 20], &changed, &[&whole[..], b"\n"].concat(), &[]] {
        sh.run(decrypt, bad).fails("decryption failed");
        assert_eq!(names(&sh), ["k", "whole"]);
    }
    let id = sh.run("keyring add k", "").exits(0);
    sh.run(&format!("keyring promote k {id}"), "").exits(0);
    sh.run(decrypt, &whole).exits(0);
    sh.assert_private("out");
    sh.run(decrypt, &whole).fails("never overwritten");
    assert!(sh.read("out") == data);
}

#[test]
fn a_killed_run_leaves_no_file() {
    let (sh, _) = shell();
    let mut run =
        sh.command("decrypt --stream --keyring k --context a --output out").spawn().unwrap();
    // This is more than the pipe holds, so the output is open by the time the write returns.
    run.stdin.as_mut().unwrap().write_all(&sh.read("whole")).unwrap();
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(!sh.path("out").exists());
}

#[test]
fn a_mix_up_is_named() {
    let (sh, _) = shell();
    sh.run("keyring new values", "").exits(0);
    sh.run("encrypt --stream --keyring values", "").fails("keyring new --stream");
    sh.run("encrypt --keyring k", "").fails("--stream");
    sh.run("encrypt --stream --scheme stronger --salt 00", "").fails("--stream");
    sh.run("encrypt --stream --keyring k --salt 00", "").fails("--salt does not apply");
    sh.run("decrypt --stream --keyring k", sh.read("whole")).fails("--context");
    sh.run("decrypt --stream --keyring k", "01ab").fails("leave out --stream");
    sh.run("decrypt --keyring values", sh.read("whole")).fails("try --stream");
}
