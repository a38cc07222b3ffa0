//! The kernels that Valgrind can run, with the password as the secret.

use super::Accelerated;
use crate::memory::Workspace;
use crate::password::algorithms::{Algorithm, Argon2, Bcrypt, Digest, Input, Pbkdf2};
use crate::secret::Secret;
use crate::valgrind::{assert_caught, assert_constant, hide, look_up};

pub(crate) fn check_kernels() {
    for digest in [Digest::Sha1, Digest::Sha256, Digest::Sha512] {
        on_each_kernel(&Pbkdf2 { digest, rounds: 3 }, assert_hides);
    }
    // Argon2id's kernel reveals its memory half-way through the first pass. Argon2i's never does.
    let argon2 = |variant| Argon2 { variant, ..Argon2::id(1100, 2, 2) };
    on_each_kernel(&argon2(argon2::Algorithm::Argon2i), assert_hides);
    on_each_kernel(&argon2(argon2::Algorithm::Argon2id), |name, derive| {
        assert_constant(&format!("the first half-pass of {name}"), derive);
    });

    // These look up memory by the password, as their designs say.
    on_each_kernel(&argon2(argon2::Algorithm::Argon2d), |name, derive| assert_caught(name, derive));
    on_each_kernel(&Bcrypt::new(0), |name, derive| assert_caught(name, derive));
}

type Derive<'a> = &'a dyn Fn() -> Vec<Secret>;

fn assert_hides(name: &str, derive: Derive) {
    let digests = assert_constant(name, derive);
    assert_caught("a lookup by its digest", || look_up(digests[0][0]));
}

/// With one slot and with all, and with passwords on either side of HMAC's block size.
fn on_each_kernel<A: Accelerated + Algorithm>(settings: &A, check: fn(&str, Derive)) {
    let passwords = [12, 200].map(|length| Secret::random(length).unwrap());
    passwords.iter().for_each(|password| hide(&**password));
    let kernels = settings.candidates();
    assert!(!kernels.is_empty(), "{} has no kernel here", settings.name());
    for kernel in kernels {
        let name = format!("{} ({})", settings.name(), kernel.name);
        let inputs = passwords.iter().cycle().take(kernel.batch_size + 1);
        let inputs =
            inputs.map(|password| Input { password, salt: &[7; 16], secret: &[], length: 32 });
        let inputs = Vec::from_iter(inputs);
        check(&name, &|| (kernel.derive)(settings, &inputs, &mut Workspace::default()).unwrap());
    }
}
