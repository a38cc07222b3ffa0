//! Pwned Passwords: the range protocol, against a mock on loopback, and the downloaded file.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use saltspring::ErrorKind::*;
use saltspring::password::{PwnedFile, PwnedQuery};
use sha1::{Digest, Sha1};
use tempfile::{NamedTempFile, TempPath};

use crate::common::{assert_says, kind};

/// `sha1sum` gives 5baa61e4… for `password`.
const SUFFIX: &str = "1E4C9B93F3F0682250B6CF8331B7EE68FD8";

fn sha1(password: &str) -> String {
    const_hex::encode_upper(Sha1::digest(password))
}

/// The sorted lines for the passwords `0`, `2`, `4` and so on, with counts of many widths.
fn even_numbers(count: u64) -> Vec<String> {
    let line = |n: u64| format!("{}:{}", sha1(&(2 * n).to_string()), 7u64.pow(n as u32 % 12));
    let mut lines = Vec::from_iter((0..count).map(line));
    lines.sort();
    lines
}

fn saved(text: impl AsRef<[u8]>) -> TempPath {
    let path = NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, text).unwrap();
    path
}

#[test]
fn a_mock_service_gets_only_the_prefix() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let server = std::thread::spawn(move || {
        let serve = |stream: std::io::Result<TcpStream>| {
            let mut stream = stream.unwrap();
            let head = BufReader::new(&stream).lines().map(Result::unwrap);
            let head = Vec::from_iter(head.take_while(|line| !line.is_empty()));
            let mut lines = vec![format!("{}:0", &sha1("safe")[5..])];
            lines.extend(head[0].contains("/5BAA6 ").then(|| format!("{SUFFIX}:3")));
            write!(stream, "HTTP/1.0 200 OK\r\n\r\n{}", lines.join("\r\n")).unwrap();
            head[0].clone()
        };
        Vec::from_iter(listener.incoming().take(2).map(serve))
    });
    let ask = |password| {
        let (query, mut reply) = (PwnedQuery::new(password), String::new());
        let mut stream = TcpStream::connect(address).unwrap();
        let request =
            format!("GET /range/{} HTTP/1.0\r\nAdd-Padding: true\r\n\r\n", query.prefix());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        query.check_reply(reply.split_once("\r\n\r\n").unwrap().1)
    };
    assert_eq!(kind(ask("password")), Compromised);
    assert_eq!(ask("safe"), Ok(()));
    assert_eq!(server.join().unwrap()[0], "GET /range/5BAA6 HTTP/1.0");
}

#[test]
fn only_a_real_reply_clears_a_password() {
    let query = PwnedQuery::new("password");
    let other = "0".repeat(35);
    assert_eq!(query.check_reply(format!("{other}:5\n{SUFFIX}:0\n")), Ok(()));
    for listed in [
        format!("\u{feff}{SUFFIX}:1\r\n{other}:1\r\n"),
        format!("{SUFFIX}:1\n{SUFFIX}:0"),
        format!("{}:1", SUFFIX.to_lowercase()),
    ] {
        assert_eq!(kind(query.check_reply(listed)), Compromised);
    }
    let (cut, ntlm) = (format!("{other}:1\r\n1E4C9"), format!("{}:1", &other[..27]));
    let (whole, not_hex) = (format!("5BAA6{SUFFIX}:1"), format!("{}:1", "G".repeat(35)));
    for reply in
        ["", "\r\n", "<html>Too many requests</html>", &cut, &ntlm, &whole, &not_hex, SUFFIX]
    {
        assert_eq!(kind(query.check_reply(reply)), BreachList, "{reply}");
    }
    assert!(!format!("{query:?}").contains("5BAA6"));
}

#[test]
fn the_file_gives_every_line_and_no_other_however_it_was_saved() {
    for count in [1, 2, 3, 10, 300] {
        let lines = even_numbers(count);
        for text in [
            lines.join("\n"),
            lines.join("\r\n") + "\r\n",
            format!("\u{feff}{}\n\n", lines.join("\n").to_lowercase()),
        ] {
            let path = saved(text);
            let list = PwnedFile::open_partial(&path).unwrap();
            for n in 0..2 * count {
                let answer = list.check(n.to_string()).map_err(|error| error.kind());
                assert_eq!(answer, if n % 2 == 0 { Err(Compromised) } else { Ok(()) });
            }
        }
    }
    let padding = saved(format!("5BAA6{SUFFIX}:0"));
    assert_eq!(PwnedFile::open_partial(&padding).unwrap().check("password"), Ok(()));
}

#[test]
fn a_file_that_would_miss_passwords_is_refused() {
    let mut lines = even_numbers(300);
    let utf16 = Vec::from_iter(lines.join("\n").encode_utf16().flat_map(u16::to_le_bytes));
    let ntlm = Vec::from_iter(lines.iter().map(|line| &line[8..])).join("\n");
    for text in [&utf16[..], ntlm.as_bytes(), lines.join("\r").as_bytes(), b"password\n"] {
        assert_says(PwnedFile::open_partial(&*saved(text)), "no line of 40 hex digits");
    }
    assert_says(PwnedFile::open_partial(&*saved("\n")), "empty");
    assert_says(PwnedFile::open_partial("no such file"), "cannot be read");

    let path = saved(lines.join("\n"));
    let list = PwnedFile::open_partial(&path).unwrap();
    lines.reverse();
    std::fs::write(&path, lines.join("\n")).unwrap();
    assert_says(PwnedFile::open_partial(&path), "not sorted");
    for n in 0..20 {
        assert_says(list.check(format!("absent {n}")), "not sorted");
    }
}

#[test]
fn a_download_that_stopped_early_is_refused() {
    let mut lines = even_numbers(300);
    lines.insert(0, format!("{}:1", "0".repeat(40)));
    lines.push(format!("{}:1\r\n", "F".repeat(40)));
    let path = saved(lines.join("\r\n"));
    let list = PwnedFile::open(&path).unwrap();
    assert_eq!((kind(list.check("2")), list.check("3")), (Compromised, Ok(())));
    for part in [&lines[..200], &lines[1..]] {
        std::fs::write(&path, part.join("\r\n")).unwrap();
        assert_says(PwnedFile::open(&path), "does not run from");
        assert_says(list.check("3"), "does not run from");
    }
}

#[test]
fn commas_and_blank_lines_are_read_and_a_listing_outweighs_a_cut() {
    let (query, other) = (PwnedQuery::new("password"), "0".repeat(35));
    assert_eq!(query.check_reply(format!("{other}:1,204\r\n\r\n{SUFFIX}:0\n \n{other}:7")), Ok(()));
    for reply in [
        format!("{other}:3\r\n\r\n{SUFFIX}:9,545,824\r\n"),
        format!("{SUFFIX}:3\r\n00A1"),
        format!("<html>\n{SUFFIX}:3"),
        format!("{other}:3\n{SUFFIX}:9,"),
    ] {
        assert_eq!(kind(query.check_reply(&reply)), Compromised, "{reply}");
    }
    assert_eq!(kind(query.check_reply(format!("{other}:3\n\n{other}:,"))), BreachList);

    let lines = Vec::from_iter(even_numbers(200).iter().map(|line| format!("{line},000")));
    let path = saved(lines.join("\r\n\r\n"));
    let list = PwnedFile::open_partial(&path).unwrap();
    for number in 0..400 {
        let found = list.check(number.to_string()).map_err(|error| error.kind());
        assert_eq!(found, if number % 2 == 0 { Err(Compromised) } else { Ok(()) });
    }
}

#[test]
fn neither_repeated_lines_nor_a_long_gap_hide_a_password() {
    let lines = even_numbers(40);
    let doubled: String = lines.iter().map(|line| format!("{line}\n").repeat(4)).collect();
    let gap = [lines[..20].join("\n"), lines[20..].join("\n")].join(&"\n".repeat(1000));
    let (doubled, gap) = (saved(doubled), saved(gap));
    let check = |path: &TempPath, n: u64| PwnedFile::open_partial(path)?.check(n.to_string());
    for n in 0..40 {
        assert_eq!(check(&doubled, 2 * n + 1), Ok(()));
        assert!(check(&gap, 2 * n).is_err());
    }
}
