//! Names and passwords as shells really pass them.

use crate::readers::expand;
use crate::shell::Shell;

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
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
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
    hash(&utf16(&format!("\u{feff}{}", "a".repeat(4097)), u16::to_le_bytes)).fails("over the limit");
}
