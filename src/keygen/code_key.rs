use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::code::{Code, mismatch};
use super::key::SecretKey;
use crate::secret::{Secret, wiping_stack};
use crate::{Error, ErrorKind, Result, codec};

/// Makes and checks the digests that are stored in place of [`Code`]s.
///
/// A million guesses undo any hash of six digits, even a slow one. So the digest has a key, which is
/// kept out of the database. It also has a context: name the code's purpose and its owner there, and a
/// digest that is copied to another row matches nothing.
///
/// ```
/// use saltspring::keygen::{Code, CodeKey, SecretKey};
///
/// let key = CodeKey::new(&SecretKey::generate()?)?;
/// let code = Code::recovery()?;
/// let stored = key.digest("recovery:42", &code);
///
/// let typed = code.expose().to_lowercase().replace('-', " ");
/// key.verify("recovery:42", &typed, &stored)?;
/// assert!(key.verify("recovery:43", &typed, &stored).is_err());
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// Whoever has both the key and the table can find a numeric code at once, though not a recovery
/// code. A new key voids every code that is stored.
#[derive(Clone, Debug)]
pub struct CodeKey(SecretKey);

impl CodeKey {
    /// Takes the key. It may also be the key of a blind index, as their digests are unrelated.
    ///
    /// # Errors
    /// [`InvalidKey`](ErrorKind::InvalidKey) if it has fewer than 32 bytes.
    pub fn new(key: &SecretKey) -> Result<Self> {
        let length = key.len();
        if length < 32 {
            return Err(Error::key(format!("codes need a random key of 32 bytes, not {length}")));
        }
        Ok(Self(key.clone()))
    }

    /// The value to store, as 64 lower-case hex digits. A typed code has the same one, so a row can
    /// be looked up by it.
    pub fn digest(&self, context: impl AsRef<[u8]>, code: &Code) -> String {
        codec::hex(&self.mac(context.as_ref(), code.groups()))
    }

    /// Checks what a user typed against a stored digest, in constant time.
    ///
    /// # Errors
    /// [`Mismatch`](ErrorKind::Mismatch) if the code, the context or the key is wrong;
    /// [`MalformedHash`](ErrorKind::MalformedHash) if `stored` is not 64 hex digits.
    pub fn verify(&self, context: impl AsRef<[u8]>, typed: &str, stored: &str) -> Result<()> {
        let stored =
            codec::secret_from_hex(stored.trim_ascii()).filter(|digest| digest.len() == 32);
        let stored = stored.ok_or_else(|| {
            let message = "a code's digest is 64 hex digits: check the column and its width";
            Error::new(ErrorKind::MalformedHash, message)
        })?;
        if self.matches(context.as_ref(), &typed.parse()?, &stored) {
            Ok(())
        } else {
            Err(mismatch())
        }
    }

    /// `typed` was parsed, and so has no dashes.
    pub(super) fn matches(&self, context: &[u8], typed: &Code, stored: &Secret) -> bool {
        self.mac(context, [typed.expose()].into_iter()) == *stored
    }

    /// Stored digests depend on every byte here.
    fn mac<'a>(&self, context: &[u8], groups: impl Iterator<Item = &'a str>) -> Secret {
        wiping_stack(|| {
            let mut mac =
                Hmac::<Sha256>::new_from_slice(&self.0).expect("HMAC takes a key of any length");
            mac.update(b"saltspring code v1:");
            // The length keeps user 4's code 2123456 apart from user 42's code 123456.
            mac.update(&(context.len() as u64).to_be_bytes());
            mac.update(context);
            groups.for_each(|group| mac.update(group.as_bytes()));
            mac.finalize().as_bytes().as_slice().into()
        })
    }
}
