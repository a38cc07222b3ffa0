//! Finds the changes that would lock a user out, as an undo does once the service has stopped reading the old
//! format, or has begun to require seals.

use crate::cli::tables::changes::Edit;
use crate::cli::tables::rows::keycloak_value;
use crate::password::{DelegatingPasswordEncoder, HashInfo, with_salt};

pub const LOCKS_OUT: &str = "the settings read the row's hash, and would refuse the one to write: allow its format \
                             and its seal or lack of one, or give the --settings of the service that will read it";

pub const UNJUDGED: &str = "note: without the service's --settings, it is not checked that the service still reads \
                            the old hashes. If it does not, apply the changes again";

/// Whether `value` is a hash that `migrate` has wrapped or sealed.
pub fn is_hardened(value: &[u8]) -> bool {
    [&b"{wrapped}"[..], b"{sealed}"].iter().any(|id| memchr::memmem::find(value, id).is_some())
}

/// Whether `service` lets the row's user log in before the change, and not after it.
pub fn locks_out(edit: &Edit, service: &DelegatingPasswordEncoder) -> bool {
    let [before, after] = [&edit.from, &edit.to].map(|value| readings(value, edit, service));
    // A column's values are no hashes, although a plain-text fallback reads them. Only `migrate` wraps or seals.
    let is_of_hashes = before.iter().chain(&after).any(|(info, _)| info.wrapped || info.sealed);
    let logs_in = |all: &[(HashInfo, bool)]| all.iter().any(|(_, is_admitted)| *is_admitted);
    is_of_hashes && logs_in(&before) && !logs_in(&after)
}

/// What `service` makes of `value`, and whether a login would check that. A change does not say which of its
/// cells is the rest of the hash, so each is tried as a salt and as Keycloak's settings.
fn readings(
    value: &[u8],
    edit: &Edit,
    service: &DelegatingPasswordEncoder,
) -> Vec<(HashInfo, bool)> {
    let Ok(value) = str::from_utf8(value) else { return Vec::new() };
    let joined = edit
        .cells
        .values()
        .flat_map(|cell| [Some(with_salt(value, cell)), keycloak_value(value, cell)]);
    let read = |text: String| {
        let stored = service.parse(&text);
        let info = service.describe(&stored).ok()?;
        let is_admitted = !stored.is_locked()
            && stored.first().is_ok()
            && info.over_limit.is_none()
            && service.admit_seal(&stored).is_ok();
        Some((info, is_admitted))
    };
    joined.flatten().chain([value.to_owned()]).filter_map(read).collect()
}
