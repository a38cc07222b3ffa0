//! Firebase's hashes, as Kratos and Supabase store them: with the project's key in every value.

use crate::password::algorithms::{Firebase, Scrypt};
use crate::password::formats::fields::{
    any_base64, exact, malformed, named_numbers, number, split, undecodable,
};
use crate::password::hash::Hash;
use crate::secret::{Secret, SecretText};
use crate::{Result, codec};

const NAME: &str = "Firebase";

/// What all the hashes of one Firebase project share.
#[derive(Clone, Debug)]
pub(crate) struct Project {
    pub(crate) scrypt: Scrypt,
    pub(crate) separator: Secret,
    pub(crate) signer_key: Secret,
}

/// `$firescrypt$ln=14,r=8,p=1$salt$hash$separator$signer`.
pub(crate) fn kratos(text: &str) -> Result<Hash> {
    let [_, _, settings, salt, hash, separator, signer_key] = split(NAME, text, '$')?;
    let [log_n, r, p] = named_numbers(NAME, settings, ["ln", "r", "p"])?;
    let (separator, signer_key) = (base64(separator)?, base64(signer_key)?);
    Project { scrypt: Scrypt { log_n, r, p }, separator, signer_key }.key_stream(salt, hash)
}

/// `$fbscrypt$v=1,n=14,r=8,p=1,ss=separator,sk=signer$salt$hash`, where `ss` may be missing.
pub(crate) fn supabase(text: &str) -> Result<Hash> {
    let [_, _, settings, salt, hash] = split(NAME, text, '$')?;
    let pairs: Vec<_> =
        settings.split(',').map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect();
    let (n, r, p, separator, signer_key) = match pairs[..] {
        [("v", "1"), ("n", n), ("r", r), ("p", p), ("ss", ss), ("sk", sk)] => (n, r, p, ss, sk),
        [("v", "1"), ("n", n), ("r", r), ("p", p), ("sk", sk)] => (n, r, p, "", sk),
        _ => return Err(malformed(NAME, "its settings must be v=1, n, r, p, ss and sk")),
    };
    let scrypt = Scrypt { log_n: number(NAME, n)?, r: number(NAME, r)?, p: number(NAME, p)? };
    Project { scrypt, separator: base64(separator)?, signer_key: base64(signer_key)? }
        .key_stream(salt, hash)
}

/// Either text with zeros for its signer key, and so with the key stream for its hash.
pub(crate) fn shortened(text: &str) -> Option<SecretText> {
    let stream = kratos(text).or_else(|_| supabase(text)).ok()?.digest;
    let zeros = codec::base64_unpadded(&vec![0; stream.len()]);
    let stream = SecretText::from(codec::base64_unpadded(&stream));
    let fields = match text.split('$').collect::<Vec<_>>()[..] {
        [_, id, settings, salt, _, separator, _] => {
            ["", id, settings, salt, &stream, separator, &zeros].join("$")
        }
        [_, id, settings, salt, _] => {
            ["", id, &format!("{},sk={zeros}", settings.split_once(",sk=")?.0), salt, &stream]
                .join("$")
        }
        _ => return None,
    };
    Some(fields.into())
}

impl Project {
    /// The hash of one of this project's rows, with the signer key as its secret.
    pub(crate) fn hash(&self, salt: &str, hash: &str) -> Result<Hash> {
        if self.signer_key.is_empty() {
            return Err(malformed(NAME, "its signer key is empty, so any password would match"));
        }
        let digest = exact(NAME, base64(hash)?, self.signer_key.len())?;
        let salt = Secret::concat(&[&base64(salt)?, &self.separator]);
        Ok(Hash::new(Firebase(self.scrypt), salt, digest)?.with_secret(self.signer_key.clone()))
    }

    /// A key that stands in the text is no secret, so it is taken out of the digest.
    fn key_stream(&self, salt: &str, hash: &str) -> Result<Hash> {
        let mut hash = self.hash(salt, hash)?.with_secret(Secret::default());
        for (byte, key) in hash.digest.iter_mut().zip(self.signer_key.iter()) {
            *byte ^= key;
        }
        Ok(hash)
    }
}

/// Firebase's command line writes the standard alphabet, and its REST API the URL-safe one.
pub(crate) fn base64(text: &str) -> Result<Secret> {
    any_base64(text).ok_or_else(|| undecodable(NAME, "base64"))
}
