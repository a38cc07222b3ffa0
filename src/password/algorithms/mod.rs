//! What is computed, apart from any text format and from what was done to the password first.
//!
//! Each algorithm is one file or folder that implements [`Algorithm`], and one entry in the list
//! below.

mod algorithm;
mod argon2;
mod balloon;
mod bcrypt;
pub(crate) mod digest;
#[cfg(feature = "foreign")]
mod firebase;
mod iterated;
pub(crate) mod kernels;
#[cfg(feature = "foreign")]
mod magento;
#[cfg(feature = "foreign")]
mod md5_crypt;
mod pbkdf2;
#[cfg(feature = "foreign")]
mod phpass;
mod plain;
mod scrypt;
#[cfg(feature = "foreign")]
mod sha_crypt;
#[cfg(feature = "foreign")]
mod yescrypt;

use std::collections::BTreeMap;

pub use algorithm::Rating;
pub(crate) use algorithm::{Algorithm, Cost, Input};
pub(crate) use digest::Digest;
pub use digest::DigestAlgorithm;
pub(crate) use iterated::SaltOrder;
use kernels::Accelerated;

/// Makes [`Kdf`] of a list of algorithms, so that no match over them is written by hand.
macro_rules! algorithms {
    ($($(#[$feature:meta])? $module:ident::$name:ident,)*) => {
        $($(#[$feature])? pub(crate) use self::$module::$name;)*

        /// Any algorithm, with its settings. It dereferences to its [`Algorithm`].
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub(crate) enum Kdf {
            $($(#[$feature])? $name($name),)*
        }

        impl Kdf {
            /// See [`Algorithm::from_wrapped_name`].
            pub(crate) fn from_wrapped_name(name: &str, cost: u32) -> Option<Self> {
                $($(#[$feature])? if let Some(found) = $name::from_wrapped_name(name, cost) {
                    return Some(Self::$name(found));
                })*
                None
            }

            /// Whether this is the same algorithm as `old`, with less time or less memory.
            pub(crate) fn is_cheaper_than(&self, old: &Self) -> bool {
                match self {
                    $($(#[$feature])? Self::$name(new) => {
                        matches!(old, Self::$name(old) if new.is_cheaper_than(old))
                    })*
                }
            }

            /// See [`Algorithm::raised_to`]. `None` for another algorithm than `old`.
            pub(crate) fn raised_to(&self, old: &Self) -> Option<Self> {
                match self {
                    $($(#[$feature])? Self::$name(new) => {
                        let Self::$name(old) = old else { return None };
                        new.raised_to(old).map(Self::$name)
                    })*
                }
            }
        }

        impl std::ops::Deref for Kdf {
            type Target = dyn Algorithm;

            fn deref(&self) -> &Self::Target {
                match self {
                    $($(#[$feature])? Self::$name(algorithm) => algorithm,)*
                }
            }
        }

        $($(#[$feature])? impl From<$name> for Kdf {
            fn from(algorithm: $name) -> Self {
                Self::$name(algorithm)
            }
        })*
    };
}

algorithms! {
    argon2::Argon2,
    bcrypt::Bcrypt,
    iterated::Iterated,
    pbkdf2::Pbkdf2,
    plain::Plain,
    scrypt::Scrypt,
    #[cfg(feature = "foreign")] md5_crypt::Md5Crypt,
    #[cfg(feature = "foreign")] phpass::Phpass,
    #[cfg(feature = "foreign")] sha_crypt::ShaCrypt,
    #[cfg(feature = "foreign")] yescrypt::Yescrypt,
    #[cfg(feature = "foreign")] phpass::Drupal,
    #[cfg(feature = "foreign")] firebase::Firebase,
    balloon::Balloon,
    #[cfg(feature = "foreign")] iterated::Keyed,
    #[cfg(feature = "foreign")] magento::Magento,
    #[cfg(feature = "foreign")] plain::Computed,
}

/// For each algorithm that can have a kernel, the name of the one that this process uses, or `None`
/// if the algorithm's reference crate does the work.
///
/// A kernel is this crate's own, faster computation. It is used if the feature `kernels` is on, the
/// processor has its instructions, and it agrees with the reference crate on a small input. The
/// names are for logs and people, and may change.
///
/// It speaks of hashes with p=1. With a higher p, scrypt always uses a kernel, and Argon2 under the
/// feature `parallel` never does.
///
/// ```
/// for (algorithm, kernel) in saltspring::password::kernels() {
///     println!("{algorithm}: {}", kernel.unwrap_or("reference crate"));
/// }
/// ```
pub fn kernels() -> BTreeMap<&'static str, Option<&'static str>> {
    let pbkdf2 = |digest| entry(&Pbkdf2 { digest, rounds: 1 });
    BTreeMap::from([
        entry(&Argon2::id(8, 1, 1)),
        entry(&Bcrypt::new(4)),
        pbkdf2(Digest::Sha1),
        pbkdf2(Digest::Sha256),
        pbkdf2(Digest::Sha512),
        entry(&Scrypt { log_n: 1, r: 1, p: 1 }),
    ])
}

fn entry(settings: &(impl Algorithm + Accelerated)) -> (&'static str, Option<&'static str>) {
    (settings.name(), settings.kernel().map(|kernel| kernel.name))
}
