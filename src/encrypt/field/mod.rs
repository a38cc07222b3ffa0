//! Typed encrypted fields: a value, the column that it belongs to, and their traits in other crates.

mod column;
mod encrypted;
#[cfg(feature = "serde")]
mod finite;
#[cfg(feature = "serde")]
mod json;
mod plaintext;
#[cfg(feature = "serde")]
mod serde;
#[cfg(feature = "sqlx")]
mod sqlx;

pub use column::EncryptedColumn;
pub use encrypted::Encrypted;
#[cfg(feature = "serde")]
pub use json::Json;
pub use plaintext::Plaintext;
