//! What a stored text says: each format to a [`Hash`](super::hash::Hash), and back where this crate
//! writes it.

pub(crate) mod blank;
pub(crate) mod damage;
pub(crate) mod fields;
#[cfg(feature = "foreign")]
pub(crate) mod foreign;
pub(crate) mod shapes;
pub(crate) mod source;
pub(crate) mod spring;
pub(crate) mod wrapped;
