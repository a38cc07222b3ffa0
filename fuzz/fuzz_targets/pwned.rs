//! Both readers of Pwned Passwords.
#![no_main]

use std::sync::LazyLock;

use saltspring::ErrorKind::{BreachList, Compromised};
use saltspring::Result;
use saltspring::password::{PwnedFile, PwnedQuery};
use tempfile::NamedTempFile;

/// The SHA-1 of `password`.
const DIGITS: &str = "5BAA61E4C9B93F3F0682250B6CF8331B7EE68FD8";

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

fn by_reply(reply: &[u8]) -> Result<()> {
    PwnedQuery::new("password").check_reply(reply)
}

fn by_file(list: &[u8]) -> Result<()> {
    std::fs::write(&*FILE, list).unwrap();
    let whole = PwnedFile::open(&*FILE).map(drop);
    assert!(whole.err().is_none_or(|error| error.kind() == BreachList));
    PwnedFile::open_partial(&*FILE)?.check("password")
}

fn is_compromised(result: Result<()>) -> bool {
    let kind = result.err().map(|error| error.kind());
    assert!(matches!(kind, None | Some(BreachList | Compromised)));
    kind == Some(Compromised)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Whatever it is given, neither reader finds what is not there, and a listing outweighs any damage.
    let holds = |digits| String::from_utf8_lossy(data).to_ascii_uppercase().contains(digits);
    assert!(!is_compromised(by_reply(data)) || holds(&DIGITS[5..]));
    assert!(!is_compromised(by_file(data)) || holds(DIGITS));
    assert!(is_compromised(by_reply(
        &[data, b"\n", &DIGITS.as_bytes()[5..], b":1\n", data].concat()
    )));

    // In a sound list, the search finds the password exactly if it is there.
    let Some((&style, seeds)) = data.split_first() else { return };
    let line = |seed: &[u8]| {
        format!("{:0<40}:{}", const_hex::encode_upper(seed), u64::from(seed[0]).pow(5) + 1)
    };
    let mut lines = Vec::from_iter(seeds.chunks(3).map(line));
    let is_listed = style & 1 == 1;
    lines.push(format!("{DIGITS}:{}", if is_listed { "1,042" } else { "0" }));
    lines.sort();
    let list = lines.join(["\n", "\r\n", "\n\n", "\r\n\r\n"][usize::from(style >> 1 & 3)]);
    let found = by_file((list + ["", "\n"][usize::from(style >> 3 & 1)]).as_bytes());
    assert_eq!(found.err().map(|error| error.kind()), is_listed.then_some(Compromised));
});
