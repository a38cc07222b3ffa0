#![doc = include_str!("cookbook.md")]
// Much of the inside serves only some features. Dead code shows in the build that has them all.
#![cfg_attr(not(feature = "db"), allow(dead_code))]

mod clock;
mod codec;
mod container;
mod error;
mod memory;
mod secret;

// It is public only so that `main.rs` can call it, and is no part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(all(feature = "keyring", feature = "serde"))]
pub mod columns;
#[cfg(all(feature = "foreign", feature = "serde"))]
mod detect;
pub mod encrypt;
pub mod keygen;
pub mod password;
pub mod pool;
#[cfg(feature = "serde")]
mod settings;
#[cfg(valgrind)]
mod valgrind;

#[cfg(all(feature = "foreign", feature = "serde"))]
pub use detect::{Detection, Detector};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "serde")]
pub use settings::Settings;

/// Panics unless Valgrind finds every secret's use to be in constant time. For `.ci/constant-time`.
#[cfg(valgrind)]
pub fn check_constant_time() {
    keygen::check_constant_time();
    encrypt::check_constant_time();
    password::check_constant_time();
}

/// The traits, whose methods are the main calls: `use saltspring::prelude::*;`.
pub mod prelude {
    pub use crate::encrypt::{BytesEncryptor, TextEncryptor};
    pub use crate::keygen::{BytesKeyGenerator, StringKeyGenerator};
    pub use crate::password::PasswordEncoder;
}

// Only rustdoc sees it. Its examples run as tests where every feature that they use is on.
#[cfg(any(all(doc, not(doctest)), all(doctest, feature = "db")))]
pub mod manual;

/// Runs the README's Rust examples as tests.
#[cfg(all(doctest, feature = "keyring", feature = "serde"))]
#[doc = include_str!("../README.md")]
struct Readme;
