//! Systems whose text does not say how it was made, and which must therefore be declared.

mod catalogue;
mod digest;
mod firebase;
mod recipe;

use std::sync::Arc;

use super::encoders::encoder::Scheme;
use super::formats::foreign::{Foreign, crypt, declared, shiro};
use super::formats::recipe::built_in;
use super::formats::source::{Describes, Shape, Source};
use super::formats::spring;
use super::hash::Hash;
use super::legacy::DigestAlgorithm;
use super::preparations::Preparation;
use super::{BalloonHashingPassword4jPasswordEncoder, Pbkdf2Password4jPasswordEncoder};
use crate::Result;
use crate::secret::Secret;
pub use catalogue::SystemBuilder;
pub(crate) use catalogue::is_labelled;
pub use digest::{DigestSourceBuilder, SaltEncoding};
pub use firebase::FirebaseSourceBuilder;
pub use recipe::RecipeBuilder;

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
        let parse = match pepper.as_ref() {
            [] => spring::parse_bcrypt,
            _ => |text: &str| Ok(spring::parse_bcrypt(text)?.after(Preparation::Pepper)),
        };
        Self::of_text("bcrypt", &[Shape::Like(Foreign::Bcrypt)], parse).with_secret(pepper.as_ref())
    }

    /// Argon2 with `secret` as its secret input, which its text never mentions.
    pub fn argon2(secret: impl AsRef<[u8]>) -> Self {
        Self::of_text("argon2", &[Shape::Like(Foreign::Argon2)], declared::argon2)
            .with_secret(secret.as_ref())
    }

    /// Shiro 1's `$shiro1$`, with the bytes of its hash service's private salt, which may be none.
    pub fn shiro(private_salt: impl AsRef<[u8]>) -> Self {
        Self::of_text("shiro", &[Shape::Like(Foreign::Shiro1)], shiro::v1_with_private_salt)
            .with_secret(private_salt.as_ref())
    }

    /// Werkzeug's HMACs up to version 2.2, such as `sha256$salt$hex`. Its `md5$` and `sha1$` look
    /// just like Django's.
    pub fn werkzeug() -> Self {
        Self::of_text("werkzeug", &[Shape::Werkzeug], declared::werkzeug)
    }

    /// phpBB's bcrypt and Argon2, which are of the password as its forms escape it.
    pub fn phpbb() -> Self {
        Self::of_text(
            "phpbb",
            &[Shape::Like(Foreign::Bcrypt), Shape::Like(Foreign::Argon2)],
            declared::phpbb,
        )
    }

    /// All of a WordPress table. Its plain bcrypt, Argon2 and MD5 rows look like anyone's, and are of the
    /// password as its forms slash and trim it.
    pub fn wordpress() -> Self {
        let formats = [Foreign::Bcrypt, Foreign::Argon2, Foreign::Phpass, Foreign::WordPress]
            .map(Shape::Like);
        Self::of_text("wordpress", &[&formats[..], &[Shape::Hex(16)]].concat(), declared::wordpress)
    }

    /// All of a Drupal table. Its bcrypt and Argon2 rows look like anyone's, and are of the trimmed password.
    pub fn drupal() -> Self {
        let formats = [Foreign::Bcrypt, Foreign::Argon2, Foreign::Phpass, Foreign::Drupal7];
        Self::of_text("drupal", &formats.map(Shape::Like), crypt::drupal)
    }

    /// Jasypt's `BasicPasswordEncryptor` and `StrongPasswordEncryptor`.
    pub fn jasypt() -> Self {
        Self::of_text("jasypt", &[Shape::Base64(24), Shape::Base64(48)], declared::jasypt)
    }

    /// Magento 2's `hash:salt:steps`.
    pub fn magento() -> Self {
        Self::of_text("magento", &[Shape::Magento], declared::magento)
    }

    /// MySQL's `*` and 40 hex digits.
    pub fn mysql() -> Self {
        Self::of_text(
            "mysql",
            &[Shape::MySql],
            built_in!("MySQL", "*{hash:hex}", "repeat(2, sha1(password), sha1(last))"),
        )
    }

    /// A Firebase project's hashes, whose salts are in [another column](super::with_salt).
    pub fn firebase() -> FirebaseSourceBuilder {
        FirebaseSourceBuilder::default()
    }

    /// Bare digests, with no salt or with one in [another column](super::with_salt).
    pub fn digest(algorithm: DigestAlgorithm) -> DigestSourceBuilder {
        DigestSourceBuilder::new(algorithm)
    }

    /// A scheme in your own words: how its text is laid out, and how its hash is computed. The manual's
    /// page on recipes has the language, and `saltspring detect` finds one from a known login.
    ///
    /// `name` is up to 40 lower-case letters, digits and dashes. It is the label of the recipe's logins.
    ///
    /// ```
    /// use saltspring::password::{DelegatingPasswordEncoder, HashSource};
    /// use saltspring::prelude::*;
    ///
    /// let forum = HashSource::recipe("old-forum", "{hash:hex}:{salt}").hash("md5(salt + password)").build()?;
    /// let encoder = DelegatingPasswordEncoder::builder().source(forum).build()?;
    /// assert!(encoder.matches("password", "94138875b88671bb84e1d60630fbb591:k3Jx"));
    /// # Ok::<(), saltspring::Error>(())
    /// ```
    pub fn recipe(name: &str, layout: &str) -> RecipeBuilder {
        RecipeBuilder::new(name, layout)
    }

    fn of_text(name: &'static str, shapes: &[Shape], parse: fn(&str) -> Result<Hash>) -> Self {
        Self::new(name, shapes, false, move |text, _| parse(text))
    }

    fn of_scheme(name: &'static str, shape: fn(usize) -> Shape, scheme: Arc<Scheme>) -> Self {
        let shape = shape(scheme.settings().length);
        Self::new(name, &[shape], false, move |text, _| scheme.format.parse(text))
    }

    fn new(
        name: &'static str,
        shapes: &[Shape],
        takes_salt: bool,
        parser: impl Fn(&str, Option<&[u8]>) -> Result<Hash> + Send + Sync + 'static,
    ) -> Self {
        let texts = Arc::new(Coded { shapes: shapes.to_vec(), takes_salt, parser });
        Self(Source { name, secret: Secret::default(), texts })
    }

    fn with_secret(mut self, secret: &[u8]) -> Self {
        self.0.secret = secret.into();
        self
    }
}

/// Reads this encoder's values where they have no id.
impl From<Pbkdf2Password4jPasswordEncoder> for HashSource {
    fn from(encoder: Pbkdf2Password4jPasswordEncoder) -> Self {
        Self::of_scheme("password4j-pbkdf2", Shape::SaltAndBase64, encoder.0)
    }
}

/// Reads this encoder's values where they have no id.
impl From<BalloonHashingPassword4jPasswordEncoder> for HashSource {
    fn from(encoder: BalloonHashingPassword4jPasswordEncoder) -> Self {
        Self::of_scheme("password4j-balloon", Shape::SaltAndHex, encoder.0)
    }
}

/// A source that is written in code.
struct Coded<P> {
    shapes: Vec<Shape>,
    takes_salt: bool,
    parser: P,
}

impl<P: Fn(&str, Option<&[u8]>) -> Result<Hash> + Send + Sync> Describes for Coded<P> {
    fn claims(&self, text: &str) -> bool {
        self.shapes.iter().any(|shape| shape.fits(text))
    }

    fn takes_salt(&self, _: &str) -> bool {
        self.takes_salt
    }

    fn parse(&self, text: &str, salt: Option<&[u8]>) -> Vec<Result<Hash>> {
        vec![(self.parser)(text, salt)]
    }
}
