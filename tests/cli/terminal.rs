//! Colour, pipes, and names and passwords as shells really pass them. `.ci/databases` runs the command
//! on a real terminal.

use crate::exports_readers::expand;
use crate::shell::Shell;

#[test]
#[cfg(unix)]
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
#[cfg(unix)]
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
#[cfg(unix)]
fn a_stream_that_was_cut_by_its_reader_is_an_error() {
    let sh = Shell::new();
    let script = "saltspring keyring new --stream s > id; set +eo pipefail
        head -c 9000000 /dev/zero | saltspring encrypt --stream --keyring s 2> said | head -c 9 > cut
        echo ${PIPESTATUS[1]}; cat said";
    let said = sh.bash(script);
    assert!(said.starts_with("2\n") && said.contains("the stream is cut short"), "{said}");
}

#[test]
fn no_name_reaches_the_terminal_with_its_escapes() {
    let mut sh = Shell::new();
    sh.export("CLICOLOR_FORCE", "1");
    let odd = "a\x1b]0;title\x07\u{9b}2J\r";
    sh.write("s", "\"a\\u001b]0;title\\u0007\" = 1");
    sh.write("ids", "encoders.\"a\\u001b]0;title\\u0007\".like = 'noop'");
    sh.write("t", "id,password\n1,{a\x1b]0;title\x07}x\n");
    let _ = std::fs::write(sh.path(odd), expand("id,password\n1,<M>\n"));
    for line in [
        format!("audit {odd}"),
        format!("audit {odd} --json"),
        format!("audit missing{odd}"),
        format!("audit t --settings {odd}"),
        format!("migrate {odd} --id-column id --wrap --output o{odd}"),
        format!("audit t {odd}"),
        "audit t --settings s".to_owned(),
        "audit t --settings ids".to_owned(),
    ] {
        let run = sh.run(&line, "");
        let said = String::from_utf8(run.stdout).unwrap() + &run.stderr;
        let is_raw = said.contains(['\x07', '\u{9b}', '\r']) || said.contains("\x1b]");
        assert!(!is_raw && !said.is_empty(), "{line:?}: {said:?}");
    }
    assert_eq!(sh.run("hash --id noop --insecure", "a\x07").exits(0), "{noop}a\x07");
}

#[test]
fn a_password_from_powershell_is_decoded_or_refused() {
    let sh = Shell::new();
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
    let hash = |typed: &[u8]| sh.run("hash --id noop --insecure", typed);
    for typed in [
        "\u{feff}grüße\r\n".into(),
        "\u{feff}\u{feff}grüße".into(),
        utf16("\u{feff}grüße\r\n", u16::to_le_bytes),
        utf16("\u{feff}grüße", u16::to_be_bytes),
    ] {
        assert_eq!(hash(&typed).exits(0), "{noop}grüße");
        sh.run("verify {noop}grüße", typed).exits(0);
    }
    for typed in [
        utf16("grüße", u16::to_le_bytes),
        utf16("пароль\r\n", u16::to_be_bytes),
        b"\xff\xfea\0b".into(),
        b"\xff\xfe\0\0a\0\0\0".into(),
    ] {
        hash(&typed).fails("UTF-8");
    }
    hash(&utf16(&format!("\u{feff}{}", "a".repeat(4097)), u16::to_le_bytes))
        .fails("over the limit");
}

#[test]
#[cfg(all(target_os = "linux", feature = "db"))]
fn commands_paste_whatever_the_names_are() {
    for name in ["-u.db", r"a\033[2J\n\047.db"] {
        let (sh, _) = crate::databases::database(
            r#"CREATE TABLE users ("id " PRIMARY KEY, "password "); INSERT INTO users VALUES (1, '{noop}x')"#,
        );
        let next = |report: String| {
            report.lines().find(|line| line.starts_with("  saltspring ")).unwrap().to_owned()
        };
        let audit = format!(
            "f=$(printf -- '{name}'); mv app.db \"./$f\"; saltspring audit --table users -- \"$f\" || true"
        );
        let apply = next(sh.bash(&next(sh.bash(&audit))));
        assert!(sh.bash(&apply).contains("1 applied"));

        let audit = r"f=$(printf 'caf\351'); rm changes.jsonl changes.key; echo '{noop}x' > $f; saltspring audit $f || true";
        assert!(sh.bash(&next(sh.bash(audit))).contains("took the hashes"));
    }
}

#[test]
fn an_output_that_cannot_be_made_fails_before_any_input_is_read() {
    let sh = Shell::new();
    sh.run("keyring new k", "").exits(0);
    for line in [
        "migrate - --id-column id --wrap",
        "reencrypt - --id-column id --column c --keyring k",
        "encrypt --keyring k",
    ] {
        for output in ["missing/o", "missing/"] {
            let mut run = sh.command(&format!("{line} --output {output}")).spawn().unwrap();
            let _open = run.stdin.take();
            let said = String::from_utf8(run.wait_with_output().unwrap().stderr).unwrap();
            assert!(said.contains("no file can be made in its folder"), "{said}");
        }
    }
}
