//! The encoders of single algorithms. Each is settings for an algorithm, and the text that holds
//! its result.

pub(super) mod argon2;
pub(super) mod bcrypt;
pub(super) mod check;
pub(super) mod encoder;
pub mod legacy;
pub(super) mod password4j;
pub(super) mod pbkdf2;
pub(super) mod policy;
pub(super) mod scheme;
pub(super) mod scrypt;
pub(super) mod verify;
