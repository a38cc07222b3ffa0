//! `--check-login`: one known password shows that the settings read its kind of row.

use crate::ErrorKind;
use crate::encrypt::Keyring;
use crate::password::{DelegatingPasswordEncoder, HashOrigin, Sealing};
use crate::prelude::*;

use crate::cli::secrets::passwords::login_password;
use crate::cli::tables::rows::Row;
use crate::cli::terminal::{Result, output};

/// Who reads the row, once its password has matched.
pub fn check_login(row: &Row, encoder: &DelegatingPasswordEncoder) -> Result<HashOrigin> {
    let value = row.value.as_ref().map_err(|reason| format!("--check-login: {reason}"))?;
    let stored = row.stored(value);
    let info = encoder.inspect(&stored).map_err(|cause| format!("--check-login: {cause}"))?;
    // The row may be one that is still to be sealed, which `Sealing::Require` would refuse.
    let checker = encoder.to_builder();
    let checker = match info.sealed {
        true => checker.build()?,
        false => checker.sealing(Keyring::generate()?, Sealing::Read).build()?,
    };
    match checker.verify_bytes(&login_password(false)?, &stored) {
        Ok(()) => output::note(format_args!("the login matched, as {}", info.format)),
        Err(error) if error.kind() == ErrorKind::Mismatch => {
            return Err(format!(
                "--check-login: the password does not match, so nothing was changed. If it is \
                 right, {} was made with other settings: state them with --settings",
                info.format
            )
            .into());
        }
        Err(error) => return Err(error.into()),
    }
    Ok(info.origin)
}
