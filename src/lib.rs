#![doc = include_str!("../docs/cookbook.md")]

mod codec;
mod error;
mod memory;
mod secret;

pub mod encrypt;
pub mod keygen;
pub mod password;
pub mod pool;

pub use error::{Error, ErrorKind, Result};

/// The traits, whose methods are the main calls: `use saltspring::prelude::*;`.
pub mod prelude {
    pub use crate::encrypt::{BytesEncryptor, TextEncryptor};
    pub use crate::keygen::{BytesKeyGenerator, StringKeyGenerator};
    pub use crate::password::PasswordEncoder;
}
