//! What a stored text says: each format to a [`Hash`](super::hash::Hash), and back where this crate
//! writes it.

pub(crate) mod argon2;
pub(crate) mod bcrypt;
pub(crate) mod blank;
pub(crate) mod damage;
pub(crate) mod fields;
pub(crate) mod foreign;
pub(crate) mod ldap;
#[cfg(feature = "foreign")]
pub(crate) mod recipe;
pub(crate) mod salted;
pub(crate) mod scrypt;
#[cfg(feature = "keyring")]
pub(crate) mod sealed;
pub(crate) mod source;
pub(crate) mod wrapped;
