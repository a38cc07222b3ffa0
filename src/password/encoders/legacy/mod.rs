//! Spring's **weak** encoders, for reading old data.
//!
//! They are fast to compute or no hash at all, so a stolen table gives up its passwords. Let
//! [`authenticate`](crate::password::DelegatingPasswordEncoder::authenticate) replace their values at each
//! login, and [`wrap`](crate::password::DelegatingPasswordEncoder::wrap) the rest.

mod digest;
mod ldap;
mod noop;
mod standard;

pub use digest::{MessageDigestBuilder, MessageDigestPasswordEncoder};
pub use ldap::{LdapShaBuilder, LdapShaPasswordEncoder};
pub use noop::{NoOpBuilder, NoOpPasswordEncoder};
pub use standard::{StandardBuilder, StandardPasswordEncoder};

pub use crate::password::algorithms::DigestAlgorithm;
