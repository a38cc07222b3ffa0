//! Where a secret setting comes from, and the text of the files that settings are read from.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::value::Value;
use crate::secret::{Secret, SecretText};

const MAX_FILE_LENGTH: usize = 1 << 20;

/// Where the secrets that settings name are found.
#[derive(Clone, Copy)]
pub(super) struct Places<'a> {
    /// Where paths start.
    pub(super) folder: &'a Path,
    /// A variable's name and value, in place of the environment's.
    pub(super) variable: Option<(&'a str, &'a [u8])>,
}

/// The error is what follows the key's name. It repeats neither a variable's name nor a path, as the
/// secret itself may have been put there by mistake.
pub(super) fn read(value: Value, Places { folder, variable }: Places) -> Result<Secret, String> {
    const FORMS: &str = r#"must be a string, { env = "NAME" } or { file = "PATH" }"#;
    let secret = match value {
        Value::Text(text) => text,
        Value::Absent => SecretText::default(),
        Value::Table(entries) => match &entries[..] {
            [(from, Value::Text(name))] if from == "env" => {
                if let Some((_, value)) = variable.filter(|(given, _)| *given == &**name) {
                    return Ok(value.into());
                }
                let text = std::env::var(&**name);
                text.map_err(|_| "names an environment variable that is not set, or is not UTF-8")?
                    .into()
            }
            [(from, Value::Text(path))] if from == "file" => {
                let text = text_file(&folder.join(&**path));
                let text =
                    text.map_err(|cause| format!("names a file that cannot be used: {cause}"))?;
                let text = text.trim_end_matches(['\r', '\n']);
                if text.ends_with(char::is_whitespace) {
                    return Err("names a file that ends in white space: remove that, or give a secret that \
                                has it through a variable".to_owned());
                }
                text.into()
            }
            _ => return Err(FORMS.to_owned()),
        },
        _ => return Err(FORMS.to_owned()),
    };
    // An unset variable in a template comes out empty, and would silently turn a pepper off.
    if secret.is_empty() {
        return Err("is empty: leave it out if there is none".to_owned());
    }
    Ok(secret.as_bytes().into())
}

/// A file in UTF-8, without its byte-order mark.
pub(super) fn text_file(path: &Path) -> Result<SecretText, String> {
    // Never grown, so that no copy is left behind.
    let mut bytes = zeroize::Zeroizing::new(Vec::with_capacity(MAX_FILE_LENGTH + 2));
    let read = File::open(path)
        .and_then(|file| file.take(MAX_FILE_LENGTH as u64 + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| cause.to_string())? > MAX_FILE_LENGTH {
        return Err("it is over 1 MiB".to_owned());
    }
    let text = str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or("it is not UTF-8 text: save it as UTF-8")?;
    Ok(text.strip_prefix('\u{feff}').unwrap_or(text).into())
}
