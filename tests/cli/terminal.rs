//! Colour and pipes. `.ci/databases` runs the command on a real terminal.

use crate::readers::expand;
use crate::shell::Shell;

#[test]
fn colour_sets_weak_apart_from_safe_unless_it_is_unwanted() {
    let sh = Shell::new();
    sh.write("t", expand(&format!("<M>\n{}\n", sh.run("hash", "pw").exits(0))));
    let report = |variables: &[&str]| {
        let mut command = sh.command("audit t");
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        let output = command.envs(variables.iter().map(|name| (name, "1"))).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let coloured = report(&["CLICOLOR_FORCE"]);
    assert!(coloured.contains("\x1b[31m{MD5}") && coloured.contains("\x1b[32m{argon2}"));
    assert!(!report(&[]).contains('\x1b'));
    assert!(!report(&["CLICOLOR_FORCE", "NO_COLOR"]).contains('\x1b'));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sh = Shell::new();
    sh.write("t", expand("<M>"));
    sh.run("keyring new k", "").exits(0);
    for (line, code) in
        [("encrypt --keyring k", 0), ("keygen", 0), ("completions bash", 0), ("audit t", 1)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sh.command(line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(code), &b""[..]), "{line}");
    }
}

#[test]
fn a_stream_that_was_cut_by_its_reader_is_an_error() {
    let sh = Shell::new();
    let script = "saltspring keyring new --stream s > id; set +eo pipefail
        head -c 9000000 /dev/zero | saltspring encrypt --stream --keyring s 2> said | head -c 9 > cut
        echo ${PIPESTATUS[1]}; cat said";
    let said = sh.bash(script);
    assert!(said.starts_with("2\n") && said.contains("the stream is cut short"), "{said}");
}
