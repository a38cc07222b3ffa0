//! Wrapping records how a hash was made, for good. Where that is only assumed, this says so, and lets
//! one known login prove it.

use std::collections::HashSet;
use std::io;

use saltspring::ErrorKind;
use saltspring::encrypt::Keyring;
use saltspring::password::{DelegatingPasswordEncoder, HashInfo, HashOrigin, Sealing};
use saltspring::prelude::*;

use crate::secrets::passwords::login_password;
use crate::tables::rows::Row;
use crate::terminal::{Result, output};

/// Why a row's change is marked `assumed`.
#[derive(PartialEq, Eq, Hash)]
pub struct Assumption {
    pub format: String,
    /// The row has a salt in another column, and its format takes none from there.
    ignores_salt: bool,
}

/// The kind of row that a known login matched.
pub struct Proof {
    origin: HashOrigin,
    ignores_salt: bool,
    has_empty_salt: bool,
}

impl Assumption {
    pub fn of(
        row: &Row,
        info: HashInfo,
        encoder: &DelegatingPasswordEncoder,
        proof: Option<&Proof>,
    ) -> Option<Self> {
        let ignores_salt = ignores_salt(row, &info);
        let is_proved = |proof: &Proof| {
            proof.origin == info.origin
                && (proof.ignores_salt || !ignores_salt)
                && (!proof.has_empty_salt || has_empty_salt(row, encoder))
        };
        let is_open = (info.assumes_settings || ignores_salt) && !proof.is_some_and(is_proved);
        (info.wrappable && is_open).then_some(Self { format: info.format, ignores_salt })
    }
}

fn ignores_salt(row: &Row, info: &HashInfo) -> bool {
    row.salt.as_ref().is_some_and(|salt| !salt.is_empty())
        && !matches!(info.origin, HashOrigin::Source(_))
}

/// Django and Werkzeug agree on `md5$$…` and `sha1$$…`, and differ once there is a salt.
fn has_empty_salt(row: &Row, encoder: &DelegatingPasswordEncoder) -> bool {
    let value = row.value.as_deref().unwrap_or_default();
    let unsealed = encoder.unseal(value).ok().flatten();
    let value = unsealed.as_deref().unwrap_or(value).trim_start();
    value.starts_with("md5$$") || value.starts_with("sha1$$")
}

/// What has been warned of.
#[derive(Default)]
pub struct Warnings(HashSet<Assumption>);

impl Warnings {
    pub fn warn(&mut self, assumption: Option<Assumption>) {
        if let Some(new) = assumption.filter(|found| !self.0.contains(found)) {
            warn(&new);
            self.0.insert(new);
        }
    }
}

fn warn(Assumption { format, ignores_salt }: &Assumption) {
    if *ignores_salt {
        return output::note(format_args!(
            "warning: some {format} values have a salt in --salt-column, which that format does not \
             use, so they are wrapped without it, and their changes are marked `assumed`. If the \
             old system used the salt, nobody can log in with the result. Declare a source for them \
             in the settings, or prove one such row with --check-login ID."
        ));
    }
    output::note(format_args!(
        "warning: {format} values do not say how they were made, so they are wrapped with the \
             default settings, and their changes are marked `assumed`. If the old system had a \
             secret or other settings, nobody can log in with the result. Confirm them with \
             --settings, or prove them with --check-login ID."
    ));
}

/// What the row with this id proves, once its password has matched.
pub fn check_login(
    id: &str,
    mut rows: impl Iterator<Item = io::Result<Row>>,
    encoder: &DelegatingPasswordEncoder,
) -> Result<Proof> {
    let row = rows.find(|row| row.as_ref().map_or(true, |row| row.id.parts().join(",") == id));
    let row = row.ok_or("--check-login: no row has that id")??;
    let value = row.value.as_ref().map_err(|reason| format!("--check-login: {reason}"))?;
    let stored = row.stored(value);
    let info = encoder.inspect(&stored).map_err(|cause| format!("--check-login: {cause}"))?;
    // The row may be one that is still to be sealed, which `Sealing::Require` would refuse.
    let checker = encoder.to_builder();
    let checker = match info.sealed {
        true => checker.build()?,
        false => checker.sealing(Keyring::generate()?, Sealing::Read).build()?,
    };
    let has_empty_salt = has_empty_salt(&row, encoder);
    match checker.verify_bytes(&login_password(false)?, &stored) {
        Ok(()) => output::note(format_args!(
            "the login matched, which proves the settings for {}{}",
            info.format,
            if has_empty_salt { " with an empty salt, and for no salted row" } else { "" }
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
    Ok(Proof { ignores_salt: ignores_salt(&row, &info), has_empty_salt, origin: info.origin })
}
