//! Spring's RSA encryptors, and the files that their keys come in.
//!
//! `key_file` and `keystore` find a key in a file. They read it with `pem` and `ber`, and decrypt it with
//! `pbe`.

mod ber;
mod encryptors;
mod key;
mod key_file;
mod keystore;
mod pbe;
mod pem;

pub use encryptors::{AesMode, RsaPadding, RsaRawEncryptor, RsaSecretEncryptor};
pub use key::RsaKey;
pub use keystore::Keystore;
