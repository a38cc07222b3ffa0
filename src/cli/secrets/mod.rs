//! Passwords, keyrings and settings, and the private files that hold them.

pub mod destination;
pub mod keyrings;
pub mod passwords;
pub mod private_file;
mod reading;
pub mod settings;

pub use reading::{Bytes, key_file, secret_key};
