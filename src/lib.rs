#![doc = include_str!("cookbook.md")]

mod codec;
mod error;
mod memory;
mod secret;

pub mod encrypt;
pub mod keygen;
pub mod password;
pub mod pool;
#[cfg(feature = "serde")]
mod settings;

pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "serde")]
pub use settings::Settings;

/// The traits, whose methods are the main calls: `use saltspring::prelude::*;`.
pub mod prelude {
    pub use crate::encrypt::{BytesEncryptor, TextEncryptor};
    pub use crate::keygen::{BytesKeyGenerator, StringKeyGenerator};
    pub use crate::password::PasswordEncoder;
}

/// Runs the manual's Rust examples as tests.
#[cfg(all(doctest, feature = "db"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/accounts.md")]
#[doc = include_str!("../docs/field-encryption.md")]
#[doc = include_str!("../docs/files.md")]
#[cfg_attr(all(feature = "jasypt", feature = "rsa"), doc = include_str!("../docs/spring.md"))]
#[doc = include_str!("../docs/logins.md")]
#[doc = include_str!("../docs/settings.md")]
struct Manual;
