//! Random text, sampled by `rand` from the operating system's bytes.

use std::convert::Infallible;

use rand::TryRng;
use rand::distr::Distribution;
use rand::distr::slice::Choose;

use crate::secret::{SecretText, fill_random};
use crate::{Error, Result};

/// `length` characters, each equally likely to be any of `alphabet`.
pub(super) fn text(alphabet: &[u8], length: usize) -> Result<SecretText> {
    let choose = Choose::new(alphabet).map_err(|_| Error::config("the alphabet is empty"))?;
    let mut system = System(Ok(()));
    let mut text = String::with_capacity(length);
    text.extend((0..length).map(|_| char::from(*choose.sample(&mut system))));
    let text = SecretText::from(text);
    system.0.map(|()| text)
}

/// `rand` samples only from a source that cannot fail, and its own adapter panics. This one keeps the
/// failure for the caller.
struct System(Result<()>);

impl TryRng for System {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        rand::rand_core::utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        rand::rand_core::utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        if let Err(error) = fill_random(bytes) {
            self.0 = Err(error);
            // Sampling would reject zeros for ever, and takes the largest number at once.
            bytes.fill(u8::MAX);
        }
        Ok(())
    }
}
