//! SHA-crypt. Digests come out in the byte order that their little-endian base64 text decodes to.

use super::algorithm::{
    Algorithm, Cost, Input, Rating, Validity, refuse_long_password, refused, require,
    require_length,
};
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// The digest, and the rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ShaCrypt {
    Sha256(u32),
    Sha512(u32),
}

impl ShaCrypt {
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Sha256(_) => 32,
            Self::Sha512(_) => 64,
        }
    }

    fn rounds(self) -> u32 {
        let (Self::Sha256(rounds) | Self::Sha512(rounds)) = self;
        rounds
    }
}

impl Algorithm for ShaCrypt {
    fn name(&self) -> &'static str {
        match self {
            Self::Sha256(_) => "sha256-crypt",
            Self::Sha512(_) => "sha512-crypt",
        }
    }

    fn describe(&self) -> String {
        format!("rounds={}", self.rounds())
    }

    fn validate(&self, salt: usize, length: usize) -> Validity {
        require((1000..=999_999_999).contains(&self.rounds()), "its round count is out of range")?;
        require(salt <= 16, "its salt is too long")?;
        require_length(length, self.size())
    }

    fn cost(&self, _: usize) -> Cost {
        Cost::of_rounds(self.rounds())
    }

    fn rating(&self) -> Rating {
        Rating::Weak
    }

    fn repeats_salt(&self) -> bool {
        true
    }

    fn from_wrapped_name(name: &str, rounds: u32) -> Option<Self> {
        [Self::Sha256(rounds), Self::Sha512(rounds)].into_iter().find(|own| own.name() == name)
    }

    fn time_factor(&self) -> u32 {
        if matches!(self, Self::Sha512(_)) { 2 } else { 1 }
    }

    fn derive(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
        let Input { password, salt, .. } = *input;
        refuse_long_password(password, self.rounds())?;
        let params = sha_crypt::Params::new(self.rounds()).map_err(|_| refused(self.name()))?;
        Ok(match self {
            Self::Sha256(_) => {
                shuffle(&sha_crypt::sha256_crypt(password, salt, params), <[usize]>::rotate_left)
            }
            Self::Sha512(_) => {
                shuffle(&sha_crypt::sha512_crypt(password, salt, params), <[usize]>::rotate_right)
            }
        })
    }
}

/// SHA-crypt writes triples of bytes a third of the digest apart, each turned one step further.
fn shuffle(digest: &[u8], turn: fn(&mut [usize], usize)) -> Secret {
    let third = digest.len() / 3;
    let mut shuffled = Secret::from(digest);
    for (index, slot) in shuffled.chunks_exact_mut(3).enumerate() {
        let mut sources = [index + 2 * third, index + third, index];
        turn(&mut sources, index % 3);
        slot.copy_from_slice(&sources.map(|source| digest[source]));
    }
    shuffled
}
