//! Spring's RSA encryptors, and the files that their keys come in.

mod ber;
mod certificate;
mod container;
mod java_object;
mod jks;
mod key;
mod key_file;
mod keystore;
mod padding;
mod pbe;
mod pem;
mod pkcs12;
mod raw;
mod secret;
mod wire;

pub use key::RsaKey;
pub use keystore::Keystore;
pub use padding::RsaPadding;
pub use raw::RsaRawEncryptor;
pub use secret::{AesMode, RsaSecretEncryptor};
