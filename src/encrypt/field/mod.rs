//! Typed encrypted fields: a value, its plaintext, and the column that it belongs to.

mod column;
mod encrypted;
#[cfg(feature = "serde")]
mod json;
mod plaintext;

pub use column::{BlindIndex, EncryptedColumn};
pub use encrypted::Encrypted;
#[cfg(feature = "serde")]
pub use json::Json;
pub use plaintext::Plaintext;
