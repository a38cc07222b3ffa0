//! What is settled before any work.

use crate::password::Limits;
use crate::{Error, ErrorKind, Result};

/// Which passwords and stored values are let through to the work.
#[derive(Clone, Debug, Default)]
pub(crate) struct Policy {
    pub(crate) limits: Limits,
    pub(crate) allow_empty: bool,
}

impl Policy {
    pub(crate) fn admit_new(&self, password: &[u8]) -> Result<()> {
        if password.is_empty() && !self.allow_empty {
            let message = "the password is empty: ask for another, or set `allow_empty_password`";
            return Err(Error::new(ErrorKind::InvalidPassword, message));
        }
        self.limits.check_password(password)
    }

    pub(crate) fn admit_attempt(&self, password: &[u8]) -> Result<()> {
        if password.is_empty() && !self.allow_empty {
            return Err(Error::mismatch());
        }
        self.limits.check_password(password)
    }
}
