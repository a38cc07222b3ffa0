//! Typed encrypted fields: a value, its plaintext, and the column that it belongs to.

mod column;
mod encrypted;
#[cfg(feature = "serde")]
mod json;
mod plaintext;

#[cfg(feature = "serde")]
pub(crate) use column::BlindIndex;
pub use column::EncryptedColumn;
pub use encrypted::Encrypted;
#[cfg(feature = "serde")]
pub use json::Json;
pub use plaintext::Plaintext;
