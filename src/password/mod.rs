//! Storing and checking passwords.
//!
//! Start at [`DelegatingPasswordEncoder`], which reads many formats, writes one, and has the
//! [login call](DelegatingPasswordEncoder::authenticate). In a server, put it in a
//! [`PasswordPool`](crate::pool::PasswordPool). The encoders of single algorithms are its parts.

mod algorithms;
mod argon2;
mod batch;
mod bcrypt;
mod delegating;
mod encoder;
mod fields;
#[cfg(feature = "foreign")]
mod foreign;
mod hash;
pub mod legacy;
mod limits;
mod pbkdf2;
mod preparations;
mod scheme;
mod scrypt;
#[cfg(feature = "keyring")]
mod sealed;
mod tune;
mod wrapped;

pub use self::argon2::{Argon2Builder, Argon2PasswordEncoder};
pub use self::bcrypt::{BcryptBuilder, BcryptPasswordEncoder, BcryptVersion};
pub use self::pbkdf2::{Pbkdf2Algorithm, Pbkdf2Builder, Pbkdf2PasswordEncoder};
pub use self::scrypt::{ScryptBuilder, ScryptPasswordEncoder};
pub(crate) use algorithms::MAX_LANES;
pub use algorithms::Standing;
pub(crate) use delegating::Login;
pub use delegating::{DelegatingBuilder, DelegatingPasswordEncoder, HashInfo, Verified};
pub use encoder::PasswordEncoder;
pub use fields::TextEncoding;
#[cfg(feature = "foreign")]
pub use foreign::ForeignFormat;
pub use limits::Limits;
#[cfg(feature = "keyring")]
pub use sealed::Sealing;
pub use tune::{Trial, TuneAlgorithm, Tuner};
