//! Storing and checking passwords.
//!
//! Most services need five types:
//!
//! | type | for |
//! | --- | --- |
//! | [`DelegatingPasswordEncoder`] | checking a [login](DelegatingPasswordEncoder::authenticate) against any of many formats, and writing one. In a server, put it in a [`PasswordPool`](crate::pool::PasswordPool). |
//! | [`PasswordEncoder`] | the trait with `encode` and `matches`, which is also in the [prelude](crate::prelude) |
//! | [`Verified`] | a successful login, with any better hash to store |
//! | [`DelegatingBuilder`] | changing what is read and written |
//! | [`PasswordRules`] | screening a password that a user chose |
//!
//! The rest are for one task each, and an encoder's settings are on its `builder()`.
//!
//! | to | use |
//! | --- | --- |
//! | set an algorithm's cost | [`Argon2PasswordEncoder`], [`BcryptPasswordEncoder`], [`ScryptPasswordEncoder`], [`Pbkdf2PasswordEncoder`] |
//! | find the cost for your machine | [`Tuner`] |
//! | bound the work that a stored value may ask for | [`Limits`] |
//! | refuse breached passwords | [`PwnedQuery`], [`PwnedFile`] |
//! | describe a stored value | [`HashInfo`], [`Rating`] |
//! | read Spring's rarer hashes | [`legacy`], [`Pbkdf2Password4jPasswordEncoder`], [`BalloonHashingPassword4jPasswordEncoder`] |
//! | read other systems' hashes (feature `foreign`) | `ForeignFormat`, `HashSource`, [`with_salt`] |
//! | encrypt stored hashes (feature `keyring`) | `Sealing` |

// Each part uses only those before it in this order:
//
// 1. `algorithms/` computes digests, `preparations.rs` changes a password as an application did, and `formula.rs`
//    computes a recipe for one row.
// 2. `hash.rs` has `Hash`, which is a preparation, an algorithm with its settings, a salt and a digest. `batch.rs`
//    decides which hashes run side by side, and `limits.rs` bounds their cost.
// 3. `formats/` parses stored texts, `systems.rs` is the one table of other systems, and `recipe/` is the language
//    of recipes.
// 4. `encoders/` has the encoders of single algorithms, `sources/` builds declared sources, and `identify.rs` says
//    what a text looks like.
// 5. `delegating/` parses a value once into a `Stored`, from which logins, upgrades, wrapping and sealing all
//    decide.
// 6. `screening/` checks new passwords. Beside it, `tune.rs` measures the encoders to choose a cost.
mod algorithms;
mod batch;
mod delegating;
mod encoders;
mod formats;
mod formula;
mod hash;
mod identify;
mod limits;
mod preparations;
#[cfg(feature = "foreign")]
mod recipe;
mod screening;
#[cfg(feature = "foreign")]
mod sources;
mod systems;
mod tune;

#[cfg(fuzzing)]
pub use algorithms::kernels::differential::assert_kernels_agree;
pub use algorithms::{Rating, kernels};
pub(crate) use batch::BatchKey;
pub(crate) use delegating::Login;
#[cfg(all(feature = "foreign", feature = "serde"))]
pub(crate) use delegating::Route;
#[cfg(feature = "keyring")]
pub use delegating::Sealing;
pub use delegating::{DelegatingBuilder, DelegatingPasswordEncoder, HashInfo, Verified};
pub use encoders::argon2::{Argon2Builder, Argon2PasswordEncoder};
pub use encoders::bcrypt::{BcryptBuilder, BcryptPasswordEncoder, BcryptVersion};
pub use encoders::encoder::PasswordEncoder;
pub use encoders::legacy;
pub use encoders::password4j::{
    BalloonHashingPassword4jBuilder, BalloonHashingPassword4jPasswordEncoder,
    Pbkdf2Password4jBuilder, Pbkdf2Password4jPasswordEncoder,
};
pub use encoders::pbkdf2::{Pbkdf2Algorithm, Pbkdf2Builder, Pbkdf2PasswordEncoder};
pub use encoders::scrypt::{ScryptBuilder, ScryptPasswordEncoder};
pub use formats::fields::TextEncoding;
pub use formats::source::with_salt;
#[cfg(feature = "cli")]
pub(crate) use {
    delegating::{PHC, Rewrite, SealChange, Stored},
    encoders::ids::is_weak_id,
    hash::HashKind,
    identify::identify,
};

pub use limits::Limits;
pub use screening::{PasswordRules, PwnedFile, PwnedQuery, Rejection};
#[cfg(feature = "foreign")]
pub use sources::{
    DigestSourceBuilder, FirebaseSourceBuilder, HashSource, RecipeBuilder, SaltEncoding,
    SystemBuilder,
};
#[cfg(feature = "foreign")]
pub use systems::ForeignFormat;
#[cfg(feature = "cli")]
pub(crate) use tune::Parameters as TunedParameters;
pub use tune::{Trial, TuneAlgorithm, Tuner};

// What the search for a scheme is made of.
#[cfg(all(feature = "foreign", feature = "serde"))]
pub(crate) use {
    algorithms::digest::{Digest, with_hasher},
    formats::fields::unpad,
    limits::MAX_ROUNDS,
    recipe::transformed,
};

#[cfg(valgrind)]
pub(crate) fn check_constant_time() {
    hash::check_comparison();
    algorithms::kernels::constant_time::check_kernels();
}
