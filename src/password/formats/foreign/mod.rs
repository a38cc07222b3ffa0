//! Other systems' formats. A new one is a parser, and a row in `table`.
//!
//! The parsers need the feature `foreign`. The table is there without it, so that every build knows
//! such a hash when it stands behind a lock mark, and can name it in an error.

#[cfg(feature = "foreign")]
mod aspnet;
#[cfg(feature = "foreign")]
mod common;
#[cfg(feature = "foreign")]
pub(crate) mod crypt;
#[cfg(feature = "foreign")]
pub(crate) mod declared;
#[cfg(feature = "foreign")]
pub(crate) mod firebase;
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
pub(crate) mod shiro;
mod table;
#[cfg(feature = "foreign")]
mod werkzeug;

#[cfg(feature = "foreign")]
pub(crate) use common::scrypt_with_n;
pub(crate) use shapes::{DES_CRYPT, is_des_crypt};
pub(crate) use table::Foreign;
#[cfg(feature = "foreign")]
pub use table::ForeignFormat;
