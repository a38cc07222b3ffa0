//! Encrypts and decrypts in any scheme.
//!
//! `options` holds the flags, and `cipher` opens the scheme that they name through `aes`, `rsa` or
//! `jasypt`. `encoding` and `setting` find a ciphertext in text, and `hints` explains a failure.

pub mod aes;
mod cipher;
pub mod encoding;
pub mod hints;
mod jasypt;
mod options;
mod rsa;
pub mod setting;
pub mod stream;

pub use cipher::Cipher;
pub use options::{Direction, Options, Transfer};

pub(crate) use crate::encrypt::Scheme;
