//! Whether passwords are normalised. A hash does not say so, so a login tries both spellings.

use crate::secret::Secret;

#[derive(Clone, Copy, Debug)]
pub(super) enum Spelling {
    AsTyped,
    #[cfg(feature = "nfc")]
    Nfc,
}

impl Spelling {
    /// The spelling that new hashes are made of, if it is not the one that was typed.
    #[cfg_attr(not(feature = "nfc"), allow(unused_variables))]
    pub(super) fn other(self, typed: &[u8]) -> Option<Secret> {
        match self {
            Self::AsTyped => None,
            #[cfg(feature = "nfc")]
            Self::Nfc => {
                use crate::password::preparations::nfc;
                Some(crate::secret::wiping_stack(|| nfc(typed))).filter(|nfc| **nfc != *typed)
            }
        }
    }
}
