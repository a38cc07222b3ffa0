//! Systems whose text does not say how it was made, and which must therefore be declared.

pub(crate) mod catalogue;
mod digest;
mod recipe;

use std::sync::Arc;

pub use catalogue::SystemBuilder;
pub use digest::{DigestSourceBuilder, FirebaseSourceBuilder, SaltEncoding};
pub use recipe::RecipeBuilder;

use super::encoders::encoder::Scheme;
use super::formats::shapes;
use super::formats::source::{Source, SourceFormat};
use super::hash::Hash;
use super::systems::{SYSTEMS, Support};
use super::{BalloonHashingPassword4jPasswordEncoder, Pbkdf2Password4jPasswordEncoder};
use crate::Result;
use crate::secret::Secret;

/// A system whose hashes cannot be read from their text alone: they have a pepper, keep their salt in
/// another column, or look like another system's. Needs the feature `foreign`.
///
/// Give it to [`DelegatingBuilder::source`](super::DelegatingBuilder::source). It then reads every
/// value without an id that has its shape, ahead of any foreign format. Its hashes are upgraded at
/// login, and the weak ones can be wrapped; no pepper or key is ever copied into a row.
///
/// ```
/// use saltspring::password::{DelegatingPasswordEncoder, HashSource};
///
/// let devise = HashSource::bcrypt("the value of config.pepper");
/// let encoder = DelegatingPasswordEncoder::builder().source(devise).build()?;
/// # Ok::<(), saltspring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct HashSource(pub(crate) Source);

impl HashSource {
    /// bcrypt of the password and then `pepper`, as Devise does it. The pepper may be empty.
    pub fn bcrypt(pepper: impl AsRef<[u8]>) -> Self {
        Self::built_in("bcrypt", pepper.as_ref())
    }

    /// Argon2 with `secret` as its secret input, which its text never mentions.
    pub fn argon2(secret: impl AsRef<[u8]>) -> Self {
        Self::built_in("argon2", secret.as_ref())
    }

    /// Shiro 1's `$shiro1$`, with the bytes of its hash service's private salt, which may be none. Its
    /// first round digests the private salt, the row's salt and the password, in that order.
    pub fn shiro(private_salt: impl AsRef<[u8]>) -> Self {
        Self::built_in("shiro", private_salt.as_ref())
    }

    /// Werkzeug's HMACs up to version 2.2, such as `sha256$salt$hex`. Its `md5$` and `sha1$` look
    /// just like Django's. The salt is the HMAC's key, and without a salt the hash is a plain digest.
    pub fn werkzeug() -> Self {
        Self::built_in("werkzeug", &[])
    }

    /// phpBB's bcrypt and Argon2, which are of the password as its forms escape it.
    pub fn phpbb() -> Self {
        Self::built_in("phpbb", &[])
    }

    /// All of a WordPress table. Its plain bcrypt, Argon2 and MD5 rows look like anyone's, and are of the
    /// password as its forms slash and trim it.
    pub fn wordpress() -> Self {
        Self::built_in("wordpress", &[])
    }

    /// All of a Drupal table. Its bcrypt and Argon2 rows look like anyone's, and are of the trimmed password.
    pub fn drupal() -> Self {
        Self::built_in("drupal", &[])
    }

    /// Jasypt's `BasicPasswordEncryptor` and `StrongPasswordEncryptor`, which store base64 of a salt and a digest
    /// of that salt and the password in NFC. The first has 1,000 rounds of MD5 and 8 bytes of salt, and the
    /// second 100,000 rounds of SHA-256 and 16.
    pub fn jasypt() -> Self {
        Self::built_in("jasypt", &[])
    }

    /// Magento 2's `hash:salt:steps`. Each step hashes the hex of the one before it: `0` is MD5, `1` is SHA-256,
    /// and `2` and `3_…` are Argon2id.
    pub fn magento() -> Self {
        Self::built_in("magento", &[])
    }

    /// MySQL's `*` and 40 hex digits, which are SHA-1 of the password's SHA-1.
    pub fn mysql() -> Self {
        Self::built_in("mysql", &[])
    }

    /// The source that the table of systems has in code under `name`. Its secret may be empty.
    pub(crate) fn coded(name: &str, secret: &[u8]) -> Option<Self> {
        let (name, code) = SYSTEMS.iter().find_map(|system| match &system.support {
            Support::Code(code) if system.name == name => Some((system.name, code)),
            _ => None,
        })?;
        let parse = if secret.is_empty() { code.parse? } else { code.with_secret? };
        let mut source = Self::new(name, code.claims, false, move |text, _| parse(text));
        source.0.secret = secret.into();
        Some(source)
    }

    fn built_in(name: &str, secret: &[u8]) -> Self {
        Self::coded(name, secret).expect("the table has a row for each constructor")
    }

    fn password4j(
        name: &'static str,
        is_encoded: fn(&str, usize) -> bool,
        scheme: Arc<Scheme>,
    ) -> Self {
        let length = scheme.settings().length;
        let claims = move |text: &str| {
            shapes::after_salt(text).is_some_and(|digest| is_encoded(digest, length))
        };
        Self::new(name, claims, false, move |text, _| scheme.format.parse(text))
    }

    fn new(
        name: &'static str,
        claims: impl Fn(&str) -> bool + Send + Sync + 'static,
        takes_salt: bool,
        parser: impl Fn(&str, Option<&[u8]>) -> Result<Hash> + Send + Sync + 'static,
    ) -> Self {
        let format = Arc::new(Coded { claims, takes_salt, parser });
        Self(Source { name, secret: Secret::default(), format })
    }
}

/// Reads this encoder's values where they have no id.
impl From<Pbkdf2Password4jPasswordEncoder> for HashSource {
    fn from(encoder: Pbkdf2Password4jPasswordEncoder) -> Self {
        Self::password4j("password4j-pbkdf2", shapes::is_base64_of, encoder.0)
    }
}

/// Reads this encoder's values where they have no id.
impl From<BalloonHashingPassword4jPasswordEncoder> for HashSource {
    fn from(encoder: BalloonHashingPassword4jPasswordEncoder) -> Self {
        Self::password4j("password4j-balloon", shapes::is_hex_of, encoder.0)
    }
}

/// A source that is written in code.
struct Coded<C, P> {
    claims: C,
    takes_salt: bool,
    parser: P,
}

impl<C, P> SourceFormat for Coded<C, P>
where
    C: Fn(&str) -> bool + Send + Sync,
    P: Fn(&str, Option<&[u8]>) -> Result<Hash> + Send + Sync,
{
    fn claims(&self, text: &str) -> bool {
        (self.claims)(text)
    }

    fn takes_salt(&self, _: &str) -> bool {
        self.takes_salt
    }

    fn parse(&self, text: &str, salt: Option<&[u8]>) -> Vec<Result<Hash>> {
        vec![(self.parser)(text, salt)]
    }
}
