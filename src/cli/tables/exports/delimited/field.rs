//! One field of a row, as the file has it.

#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    None,
    Quoted,
    /// It begins with a quote, and does not end with the one that closes it.
    Stray,
}

pub struct Field {
    /// Without its quotes, and with its backslashes.
    pub text: String,
    pub quoting: Quoting,
}
