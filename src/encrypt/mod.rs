//! Encryption of fields, files and settings.
//!
//! | to | use |
//! | --- | --- |
//! | encrypt new data | `Keyring` (feature `keyring`): rotating keys, values bound to their row |
//! | encrypt files of any size | `StreamKeyring` (feature `keyring`) |
//! | keep keys under a master key | `Keyset` (feature `keyring`) |
//! | keep and search an encrypted column | the module `columns`, or without a settings file `EncryptedColumn` (feature `keyring`) |
//! | share data with Spring | [`Encryptors`], [`AesGcmBytesEncryptor`], [`AesCbcBytesEncryptor`] |
//! | read `{cipher}` settings | [`ConfigCipher`] |
//! | read `ENC(…)` settings | `JasyptEncryptor` (feature `jasypt`) |
//! | use Spring's RSA encryptors | `RsaSecretEncryptor`, `RsaRawEncryptor` (feature `rsa`) |
//!
//! Every encryptor can be shared between threads, and takes no lock.

mod aes_key;
#[cfg(all(feature = "fast-gcm", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod aws_lc;
mod back_end;
mod cbc;
mod cbc_cipher;
mod config;
#[cfg(valgrind)]
mod constant_time;
#[cfg(any(test, fuzzing))]
mod differential;
mod encryptors;
#[cfg(feature = "keyring")]
mod field;
mod gcm;
mod gcm_cipher;
#[cfg(feature = "jasypt")]
mod jasypt;
#[cfg(feature = "keyring")]
mod keyring;
#[cfg(any(feature = "jasypt", feature = "rsa"))]
mod legacy_pbe;
#[cfg(feature = "rsa")]
mod rsa;
#[cfg(feature = "keyring")]
mod scheme;
mod traits;

pub use self::cbc::AesCbcBytesEncryptor;
#[cfg(feature = "rsa")]
pub use self::rsa::{AesMode, Keystore, RsaKey, RsaPadding, RsaRawEncryptor, RsaSecretEncryptor};
pub use config::ConfigCipher;
#[cfg(valgrind)]
pub(crate) use constant_time::check_constant_time;
#[cfg(fuzzing)]
pub use differential::assert_back_ends_agree;
pub use encryptors::Encryptors;
#[cfg(all(feature = "keyring", feature = "serde"))]
pub use field::Json;
#[cfg(feature = "keyring")]
pub use field::{BlindIndex, Encrypted, EncryptedColumn, Plaintext};
pub use gcm::AesGcmBytesEncryptor;
#[cfg(feature = "jasypt")]
pub use jasypt::JasyptEncryptor;
#[cfg(feature = "keyring")]
pub use keyring::{ContextEncryptor, KeyInfo, KeyStatus, Keyring, Keyset};
#[cfg(feature = "keyring")]
pub use keyring::{StreamDecryptor, StreamEncryptor, StreamKeyring, StreamReader, StreamWriter};
#[cfg(all(feature = "keyring", feature = "serde"))]
pub(crate) use scheme::{AesKey, Scheme};
pub use traits::{Base64EncodingTextEncryptor, HexEncodingTextEncryptor, NoOpTextEncryptor};
pub use traits::{BytesEncryptor, TextEncryptor};
