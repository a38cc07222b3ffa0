//! The column names that are recognised.

/// As [`key`] gives them.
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
/// The first three are seldom anything but a column's name.
pub const ID_NAMES: &[&str] =
    &["id", "userid", "username", "uid", "user", "login", "name", "email"];

/// A name without its case, spaces or punctuation.
pub fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
