//! Encrypting and decrypting in any scheme.

pub mod aes;
mod cipher;
pub mod encoding;
pub mod hints;
mod jasypt;
mod opening;
mod options;
mod rsa;
pub mod setting;
pub mod stream;
pub mod whole;

pub use cipher::{Cipher, read_jasypt};
pub use options::{Direction, Options, Scheme, Transfer};
