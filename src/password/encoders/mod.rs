//! The encoders of single algorithms. Each is settings for an algorithm, and the text that holds
//! its result.

pub(crate) mod argon2;
pub(crate) mod bcrypt;
pub(crate) mod encoder;
pub(crate) mod ids;
pub mod legacy;
pub(crate) mod password4j;
pub(crate) mod pbkdf2;
pub(crate) mod scrypt;
pub(crate) mod verify;
