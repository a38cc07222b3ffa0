//! Wrapping records how a hash was made, for good. Where that is only assumed, this says so, and lets
//! one known login prove it.

use std::collections::HashSet;
use std::io;

use saltspring::ErrorKind;
use saltspring::encrypt::Keyring;
use saltspring::password::{DelegatingPasswordEncoder, HashOrigin, Sealing};
use saltspring::prelude::*;

use super::plan::Plan;
use crate::table::Row;
use crate::{Result, input, output, setup};

/// The formats that have been warned of.
#[derive(Default)]
pub struct Warnings(HashSet<String>);

impl Warnings {
    pub fn warn(&mut self, plan: &Plan, row: &Row) {
        let Some(format) = plan.assumption(row).filter(|format| !self.0.contains(format)) else {
            return;
        };
        output::note(format_args!(
            "warning: {format} values do not say how they were made, so they are wrapped with the \
             default settings, and their changes are marked `assumed`. If the old system had a \
             secret or other settings, nobody can log in with the result. Confirm them with \
             --settings, or prove them with --check-login ID."
        ));
        self.0.insert(format);
    }
}

/// Who reads the row with this id, once its password has matched.
pub fn check_login(
    id: &str,
    mut rows: impl Iterator<Item = io::Result<Row>>,
    encoder: &DelegatingPasswordEncoder,
) -> Result<HashOrigin> {
    let row = rows.find(|row| row.as_ref().map_or(true, |row| row.id == id));
    let row = row.ok_or("--check-login: no row has that id")??;
    let value = row.value.map_err(|reason| format!("--check-login: {reason}"))?;
    let stored = setup::joined(&value, row.salt.as_deref());
    let info = encoder.inspect(&stored).map_err(|cause| format!("--check-login: {cause}"))?;
    // The row may be one that is still to be sealed, which `Sealing::Require` would refuse.
    let checker = encoder.to_builder();
    let checker = match info.sealed {
        true => checker.build()?,
        false => checker.sealing(Keyring::generate()?, Sealing::Read).build()?,
    };
    match checker.verify_bytes(&input::login_password(false)?, &stored) {
        Ok(()) => output::note(format_args!(
            "the login matched, which proves the settings for {}",
            info.format
        )),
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
