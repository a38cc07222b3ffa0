//! Which kernels are in use.

use std::collections::BTreeMap;

use super::Accelerated;
use crate::password::algorithms::{Algorithm, Argon2, Bcrypt, Digest, Pbkdf2, Scrypt};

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
