//! The encoders behind the ids, and Spring's tables of them.

use std::fmt;
use std::sync::Arc;

use super::check::Check;
use crate::Result;
use crate::memory::Workspace;
use crate::password::encoders::scheme::Scheme;
use crate::password::hash::Hash;
use crate::password::legacy::{
    DigestAlgorithm, LdapShaPasswordEncoder, MessageDigestPasswordEncoder, NoOpPasswordEncoder,
    StandardPasswordEncoder,
};
use crate::password::{
    Argon2PasswordEncoder, BcryptPasswordEncoder, PasswordEncoder, Pbkdf2PasswordEncoder,
    ScryptPasswordEncoder,
};
use crate::secret::{Secret, SecretText, wiping_stack};

/// An encoder, with a view inside it if it is one of this crate's.
#[derive(Clone)]
pub(super) struct Delegate {
    encoder: Arc<dyn PasswordEncoder>,
    pub(super) scheme: Option<Arc<Scheme>>,
}

impl Delegate {
    pub(super) fn new(encoder: impl PasswordEncoder + 'static) -> Self {
        Self { scheme: encoder.builtin().map(|builtin| builtin.0), encoder: Arc::new(encoder) }
    }

    pub(super) fn encoder(&self) -> &dyn PasswordEncoder {
        &*self.encoder
    }

    pub(super) fn parse(&self, text: &str) -> Result<Check> {
        match &self.scheme {
            Some(scheme) => scheme.format.parse(text).map(Check::Hash),
            None => Ok(Check::Custom { encoder: self.encoder.clone(), text: text.into() }),
        }
    }

    pub(super) fn write(&self, password: &[u8], workspace: &mut Workspace) -> Result<SecretText> {
        if let Some(scheme) = &self.scheme {
            return scheme.write(password, workspace);
        }
        workspace.release();
        wiping_stack(|| self.encoder.encode_bytes(password)).map(Into::into)
    }

    /// A check that costs what one of this encoder's hashes does. Its result is never believed.
    pub(super) fn decoy(&self) -> Result<Check> {
        let Some(scheme) = &self.scheme else {
            return self.parse(&self.encoder.encode_bytes(b"A decoy, 1 of a kind")?);
        };
        let recipe = scheme.settings();
        let digest = Secret::zeroed(recipe.length);
        Ok(Check::Hash(Hash::of(recipe, digest)))
    }
}

impl fmt::Debug for Delegate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.scheme {
            Some(scheme) => scheme.format.fmt(f),
            None => f.write_str("custom"),
        }
    }
}

pub(super) fn strong() -> [(&'static str, Delegate); 7] {
    [
        ("argon2", Delegate::new(Argon2PasswordEncoder::owasp())),
        ("argon2@SpringSecurity_v5_8", Delegate::new(Argon2PasswordEncoder::spring_v5_8())),
        ("bcrypt", Delegate::new(BcryptPasswordEncoder::new())),
        ("pbkdf2", Delegate::new(Pbkdf2PasswordEncoder::spring_v5_5())),
        ("pbkdf2@SpringSecurity_v5_8", Delegate::new(Pbkdf2PasswordEncoder::spring_v5_8())),
        ("scrypt", Delegate::new(ScryptPasswordEncoder::spring_v4_1())),
        ("scrypt@SpringSecurity_v5_8", Delegate::new(ScryptPasswordEncoder::spring_v5_8())),
    ]
}

type Make = fn() -> Delegate;

pub(super) const WEAK: [(&str, Make); 7] = [
    ("MD4", || digest(DigestAlgorithm::Md4)),
    ("MD5", || digest(DigestAlgorithm::Md5)),
    ("SHA-1", || digest(DigestAlgorithm::Sha1)),
    ("SHA-256", || digest(DigestAlgorithm::Sha256)),
    ("ldap", || Delegate::new(LdapShaPasswordEncoder::insecure())),
    ("noop", || Delegate::new(NoOpPasswordEncoder::insecure())),
    ("sha256", || Delegate::new(StandardPasswordEncoder::insecure())),
];

fn digest(algorithm: DigestAlgorithm) -> Delegate {
    Delegate::new(MessageDigestPasswordEncoder::insecure(algorithm))
}
