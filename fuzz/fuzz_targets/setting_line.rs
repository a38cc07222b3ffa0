//! The command's search for an encrypted value in a line of a settings file.
#![no_main]

use saltspring::cli::fuzzing::setting;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(line) = setting::text(data.to_vec(), setting::CIPHER) else { return };
    let line = line.as_str();
    for mark in [setting::CIPHER, setting::ENC] {
        for setting::Setting { line: number, value } in setting::all(line, mark) {
            assert!(line.split('\n').nth(number - 1).is_some_and(|found| found.contains(mark)));
            assert!(value.ok().is_none_or(|value| value.starts_with(mark)));
        }
        let mut text = line.to_owned();
        if setting::isolate(&mut text, mark).unwrap_or(false) {
            let unescaped = line.replace("\\u003d", "=").replace("\\u003D", "=");
            let unescaped = unescaped.replace("\\u002b", "+").replace("\\u002B", "+");
            let joined = |text: &str| String::from_iter(text.split_whitespace());
            assert!(joined(&unescaped.replace('\\', "")).contains(&joined(setting::body(&text))));
        } else {
            assert_eq!(text, line);
            setting::unquote(&mut text);
            assert!(line.contains(&text));
        }
    }
});
