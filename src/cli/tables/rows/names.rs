//! What the names of columns say, and which of them are safe to print.

use super::recogniser::is_opaque;

/// The usual names of a column of hashes, as [`key`] gives them.
pub const HASH_NAMES: &[&str] = &[
    "password",
    "passwords",
    "passwordhash",
    "hashedpassword",
    "encryptedpassword",
    "passworddigest",
    "userpassword",
    "userpass",
    "pass",
    "passwd",
    "passhash",
    "pwd",
    "pwdhash",
    "pw",
    "pwhash",
    "hash",
    "hashes",
    "encoded",
    "passwort",
    "kennwort",
    "motdepasse",
    "contraseña",
    "senha",
];
/// The usual names of a column of ids. The first three are seldom anything but a column's name.
pub const ID_NAMES: &[&str] =
    &["id", "userid", "username", "uid", "user", "login", "name", "email"];

/// Strips a name of its case, spaces and punctuation, so that names can be compared.
pub fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The last part of a nested field's name: `password` of `fields.password`.
pub fn leaf(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

/// Whether a column of this name may hold passwords: `crypted_password` and `pwd_md5` may, and
/// `password_changed_at` does not.
pub fn is_for_passwords(name: &str) -> bool {
    const WORDS: &[&str] = &["password", "passwd", "passwort", "kennwort", "pwd", "pw"];
    const ENDINGS: &[&str] = &[
        "",
        "hash",
        "hashed",
        "digest",
        "crypt",
        "crypted",
        "enc",
        "encrypted",
        "encoded",
        "md",
        "sha",
        "bcrypt",
        "old",
        "new",
        "legacy",
        "v",
    ];
    // A hand-written Keycloak realm has its passwords in this field, in plain text.
    if name == "credentials.value" {
        return true;
    }
    let name = key(leaf(name));
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let mut starts = ENDINGS.iter().filter_map(|ending| stem.strip_suffix(ending));
    HASH_NAMES.contains(&stem) || starts.any(|start| WORDS.iter().any(|word| start.ends_with(word)))
}

/// Whether the name says that the column's hashes are of something other than a login's password.
pub fn is_for_tokens(name: &str) -> bool {
    const WORDS: &[&str] = &[
        "token",
        "remember",
        "reset",
        "session",
        "activation",
        "confirm",
        "recovery",
        "apikey",
        "otp",
        "answer",
        "history",
    ];
    let name = key(name);
    WORDS.iter().any(|word| name.contains(word))
}

/// Names a column in a message, by its number if its name might be a hash.
pub fn column(names: &[String], index: usize) -> String {
    match names.get(index).map(|name| name.trim()) {
        Some(name) if is_printable(name) => format!("{name:?}"),
        _ => format!("column {}", index + 1),
    }
}

/// Names a table in a message.
pub fn table(name: &str) -> String {
    if is_printable(name) { format!("{name:?}") } else { "one with an odd name".to_owned() }
}

/// Names a row in a message. Its id may be a hash, if the wrong column was named for it.
#[cfg(feature = "db")]
pub fn id(parts: &[String]) -> String {
    safe_id(parts).unwrap_or_else(|| "one that might be a hash".to_owned())
}

/// Quotes an id for a message, or gives `None` if it might be a hash.
pub fn safe_id(parts: &[String]) -> Option<String> {
    let is_safe = |id: &String| {
        let is_number = id.len() <= 20 && id.parse::<i128>().is_ok();
        let is_uuid =
            id.parse::<uuid::fmt::Hyphenated>().is_ok() || id.len() == 34 && id.starts_with("0x");
        is_number || is_uuid || is_printable(&id.replace('@', " "))
    };
    match parts {
        _ if !parts.iter().all(is_safe) => None,
        [only] => Some(format!("{only:?}")),
        _ => Some(format!("{parts:?}")),
    }
}

/// Names a cell of a changes file in a message. In an export without a header, its name was a
/// number.
#[cfg(feature = "db")]
pub fn cell(name: &str) -> String {
    if name.parse::<u16>().is_ok() { format!("column {name}") } else { table(name) }
}

/// Names a format from a changes file in a message.
#[cfg(feature = "db")]
pub fn format(name: &str) -> &str {
    let words = name.trim_start_matches('{').trim_end_matches('}').replace('@', " ");
    if is_printable(&words) { name } else { "its format" }
}

/// The column whose name says most clearly that it holds ids.
pub fn likely_id(names: &[String]) -> Option<usize> {
    let mut known = ID_NAMES[..2].iter().chain(&["pk", "localid", "dn"]).chain(&ID_NAMES[2..]);
    known.find_map(|known| names.iter().position(|name| key(name) == *known))
}

/// Whether `name` is made of words, and so is safe to print. What was taken for a name may be a
/// hash.
pub fn is_printable(name: &str) -> bool {
    let capitals = |text: &str| text.chars().filter(|c| c.is_uppercase()).count();
    let is_mixed_up = |word: &str| {
        word.len() >= 12 && capitals(word) * 4 > word.len() && word.contains(char::is_lowercase)
    };
    let is_des_crypt = name.len() == 13
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '.')
        && (3..11).contains(&capitals(name));
    name.len() <= 80
        && name.contains(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || " _-.()#".contains(c))
        && !name.split([' ', '_', '-', '.']).any(|word| word.len() > 30 || is_mixed_up(word))
        && !is_des_crypt
        && !is_opaque(name)
}
