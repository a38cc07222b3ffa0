//! Argon2, scrypt and yescrypt.

use super::{Kdf, refused};
use crate::memory::Workspace;
use crate::{Error, Result};

pub(super) fn derive(
    kdf: &Kdf,
    password: &[u8],
    salt: &[u8],
    out: &mut [u8],
    workspace: &mut Workspace,
) -> Result<()> {
    let refused = || refused(kdf.name());
    match *kdf {
        Kdf::Argon2 { variant, version, m, t, p } => {
            let params = argon2::Params::new(m, t, p, Some(out.len())).map_err(|_| refused())?;
            let count = params.block_count();
            let argon2 = argon2::Argon2::new(variant, version, params);
            workspace
                .lend(count, |blocks| {
                    argon2.hash_password_into_with_memory(password, salt, out, blocks)
                })?
                .map_err(|_| refused())
        }
        Kdf::Scrypt { log_n, r, p } => {
            make_room(kdf, workspace)?;
            let params = scrypt::Params::new(log_n as u8, r, p).map_err(|_| refused())?;
            scrypt::scrypt(password, salt, &params, out).map_err(|_| refused())
        }
        #[cfg(feature = "foreign")]
        Kdf::Yescrypt { log_n, r, p, t } => {
            make_room(kdf, workspace)?;
            yescrypt::Params::new_with_all_params(yescrypt::Mode::Rw, 1 << log_n, r, p, t, 0)
                .and_then(|params| yescrypt::yescrypt(password, salt, &params, out))
                .map_err(|_| refused())
        }
        _ => Err(refused()),
    }
}

/// These crates allocate for themselves and abort if that fails, so the allocation is tried first.
/// Argon2's memory goes back beforehand, which keeps a job within what a pool counted for it.
fn make_room(kdf: &Kdf, workspace: &mut Workspace) -> Result<()> {
    workspace.release();
    let bytes = kdf.cost(0).memory;
    let mut trial = Vec::<u8>::new();
    let reserved = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&trial);
    if reserved { Ok(()) } else { Err(Error::out_of_memory(bytes)) }
}
