//! Other systems' formats. A new one is a parser, and a row in `table`.
//!
//! The parsers need the feature `foreign`. The table is there without it, so that every build knows
//! such a hash when it stands behind a lock mark, and can name it in an error.

#[cfg(feature = "foreign")]
mod aspnet;
#[cfg(feature = "foreign")]
mod common;
#[cfg(feature = "foreign")]
pub(in crate::password) mod crypt;
#[cfg(feature = "foreign")]
pub(in crate::password) mod declared;
#[cfg(feature = "foreign")]
pub(in crate::password) mod firebase;
#[cfg(feature = "foreign")]
mod keycloak;
#[cfg(feature = "foreign")]
mod ldap;
#[cfg(feature = "foreign")]
mod modular;
#[cfg(feature = "foreign")]
mod names;
mod shapes;
#[cfg(feature = "foreign")]
pub(in crate::password) mod shiro;
mod table;
#[cfg(feature = "foreign")]
mod werkzeug;

#[cfg(feature = "foreign")]
pub(in crate::password) use common::scrypt_with_n;
pub(in crate::password) use shapes::{DES_CRYPT, is_des_crypt};
pub(in crate::password) use table::Foreign;
#[cfg(feature = "foreign")]
pub use table::ForeignFormat;
