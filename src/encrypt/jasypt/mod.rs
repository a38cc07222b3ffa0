//! Jasypt's password-based encryption, which Spring Boot projects keep in `ENC(…)` settings.

mod pbe;

use std::fmt;
use std::sync::Arc;

use pbe::{Algorithm, Generator, Pbe};
use unicode_normalization::UnicodeNormalization;

use super::{AesGcmBytesEncryptor, BytesEncryptor, TextEncryptor};
use crate::error::check_range;
use crate::keygen::{BytesKeyGenerator, NonceSource};
use crate::secret::{Secret, SecretText, wiping_stack};
use crate::{Error, ErrorKind, Result, codec};

const MAX_ITERATIONS: u32 = 10_000_000;

/// Jasypt's string encryptor. Needs the feature `jasypt`.
///
/// A value does not say how it was made, so give the project's `jasypt.encryptor` settings.
/// [`decrypt`](TextEncryptor::decrypt) reads base64 or hex, with or without `ENC(…)` around it.
///
/// ```
/// use saltspring::encrypt::{ConfigCipher, JasyptEncryptor};
///
/// let jasypt = JasyptEncryptor::new("the password", "PBEWITHHMACSHA512ANDAES_256")?;
/// let setting = jasypt.encrypt_setting("s3cret")?;
/// assert!(setting.starts_with("ENC("));
/// assert_eq!(ConfigCipher::jasypt(jasypt).resolve(&setting)?, "s3cret");
/// # Ok::<(), saltspring::Error>(())
/// ```
///
/// # Security
/// **Only [GCM](Self::gcm) is authenticated**; the rest are as [CBC](super::AesCbcBytesEncryptor#security). A plaintext
/// that is not UTF-8 is a failure, which catches most wrong passwords and settings, but not all.
/// Decrypt your own settings, never values from strangers.
#[derive(Clone)]
#[doc(alias = "StandardPBEStringEncryptor", alias = "PooledPBEStringEncryptor")]
pub struct JasyptEncryptor {
    mode: Mode,
    writes_hex: bool,
}

#[derive(Clone)]
enum Mode {
    Password(Pbe),
    /// The GCM or RSA mode, which jasypt-spring-boot adds.
    Key(Arc<dyn BytesEncryptor>),
}

impl JasyptEncryptor {
    /// The default of jasypt-spring-boot from 3.0 on.
    pub(crate) const DEFAULT_ALGORITHM: &str = "PBEWITHHMACSHA512ANDAES_256";
    pub(crate) const DEFAULT_ITERATIONS: u32 = 1000;
    /// The salt that `ZeroSaltGenerator` gives.
    pub(crate) const ZERO_SALT: &[u8] = &[0; 16];

    /// Uses one of Java's AES algorithms, named in any case, with 1,000 iterations and a random IV.
    /// jasypt-spring-boot's default from 3.0 is `PBEWITHHMACSHA512ANDAES_256`; SHA-1, SHA-224,
    /// SHA-256, SHA-384 and `AES_128` work too. So do Bouncy Castle's
    /// `PBEWITHSHA256AND256BITAES-CBC-BC` and its `128BIT` form, which store no IV unless
    /// [told to](Self::with_stored_iv).
    ///
    /// # Errors
    /// If the password is empty, or the algorithm is unknown or weak.
    pub fn new(password: &str, algorithm: &str) -> Result<Self> {
        let encryptor = Self::insecure(password, algorithm)?;
        if encryptor.is_weak() {
            return Err(Error::config(
                "Jasypt's DES algorithms are weak: for values that exist, use `JasyptEncryptor::insecure`",
            ));
        }
        Ok(encryptor)
    }

    /// As [`new`](Self::new), and also takes `PBEWithMD5AndDES`, the default before 3.0,
    /// `PBEWithMD5AndTripleDES` and `PBEWithSHA1AndDESede`. Those store no IV unless [told to](Self::with_stored_iv).
    ///
    /// # Security
    /// A DES key can be found by brute force, whatever the password.
    ///
    /// # Errors
    /// If the password is empty, or the algorithm is unknown.
    pub fn insecure(password: &str, algorithm: &str) -> Result<Self> {
        let algorithm = Algorithm::from_name(algorithm)?;
        check_password(password)?;
        // NFC at most triples a text's length. A buffer that grew would leave a copy of the password.
        let mut normal = String::with_capacity(password.len() * 3);
        normal.extend(password.nfc());
        let pbe = Pbe {
            password: normal.into(),
            algorithm,
            iterations: Self::DEFAULT_ITERATIONS,
            salt: Generator::Random,
            iv: if algorithm.needs_iv() { Generator::Random } else { Generator::Fixed(Vec::new()) },
            random: NonceSource::default(),
        };
        Ok(Self { mode: Mode::Password(pbe), writes_hex: false })
    }

    /// jasypt-spring-boot's GCM mode, with the decoded bytes of `gcm-secret-key-string`.
    ///
    /// # Errors
    /// Unless the key has 16, 24 or 32 bytes.
    #[doc(alias = "SimpleGCMStringEncryptor")]
    pub fn gcm(key: &[u8]) -> Result<Self> {
        let gcm = AesGcmBytesEncryptor::with_key(key)?.with_iv_length(12)?;
        Ok(Self { mode: Mode::Key(Arc::new(gcm)), writes_hex: false })
    }

    /// jasypt-spring-boot's GCM mode, with `gcm-secret-key-password` and the default algorithm,
    /// `PBKDF2WithHmacSHA256`. `salt` is the decoded `gcm-secret-key-salt`, or else 16 zeros;
    /// `iterations` is `key-obtention-iterations`, or else 1,000.
    ///
    /// # Errors
    /// If the password is empty, the salt has under 16 bytes, or `iterations` is not from 1 to
    /// 10,000,000.
    pub fn gcm_with_password(password: &str, salt: &[u8], iterations: u32) -> Result<Self> {
        check_password(password)?;
        check_iterations(iterations)?;
        let salt = salt
            .get(..16)
            .ok_or_else(|| Error::config("the salt of Jasypt's GCM mode needs 16 bytes"))?;
        let mut key = Secret::zeroed(32);
        wiping_stack(|| {
            pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password.as_bytes(), salt, iterations, &mut key)
        });
        Self::gcm(&key)
    }

    /// jasypt-spring-boot's RSA mode, with the key of `private-key-location` or `public-key-location`.
    /// A plaintext must fit one block: 245 bytes for a key of 2,048 bits. Needs the feature `rsa` too.
    #[cfg(feature = "rsa")]
    #[doc(alias = "SimpleAsymmetricStringEncryptor")]
    pub fn rsa(key: super::RsaKey) -> Self {
        let rsa = super::RsaRawEncryptor::spring(key).in_one_block();
        Self { mode: Mode::Key(Arc::new(rsa)), writes_hex: false }
    }

    /// Sets `key-obtention-iterations`.
    ///
    /// # Errors
    /// Unless it is from 1 to 10,000,000; or in the GCM or RSA mode.
    pub fn with_iterations(mut self, iterations: u32) -> Result<Self> {
        check_iterations(iterations)?;
        self.pbe()?.iterations = iterations;
        Ok(self)
    }

    /// Sets `iv-generator-classname`: `true` is `RandomIvGenerator`, and `false` is `NoIvGenerator`.
    /// From 3.0, a project that names only an algorithm has `true`.
    ///
    /// # Errors
    /// For `false` with Java's own AES, which needs its IV; or in the GCM or RSA mode.
    pub fn with_stored_iv(mut self, stores_iv: bool) -> Result<Self> {
        let pbe = self.pbe()?;
        if !stores_iv && pbe.algorithm.needs_iv() {
            return Err(Error::config("Jasypt's AES algorithms always store a random IV"));
        }
        pbe.iv = if stores_iv { Generator::Random } else { Generator::Fixed(Vec::new()) };
        Ok(self)
    }

    /// Uses one salt, which is not stored: the text of a `StringFixedSaltGenerator`, or 16 zeros for
    /// `ZeroSaltGenerator`.
    ///
    /// # Security
    /// Without a random IV that is used, values that are equal or begin alike show it.
    ///
    /// # Errors
    /// If it is shorter than the cipher's block; or in the GCM or RSA mode.
    pub fn insecure_fixed_salt(mut self, salt: impl AsRef<[u8]>) -> Result<Self> {
        let pbe = self.pbe()?;
        pbe.salt = pbe.fixed("salt", salt.as_ref())?;
        Ok(self)
    }

    /// Uses one IV, which is not stored: the text of a `StringFixedIvGenerator`.
    ///
    /// # Security
    /// With a fixed salt too, values that are equal or begin alike show it.
    ///
    /// # Errors
    /// As [`insecure_fixed_salt`](Self::insecure_fixed_salt).
    pub fn insecure_fixed_iv(mut self, iv: impl AsRef<[u8]>) -> Result<Self> {
        let pbe = self.pbe()?;
        pbe.iv = pbe.fixed("IV", iv.as_ref())?;
        Ok(self)
    }

    /// Writes upper-case hex instead of base64, as `string-output-type=hexadecimal` does.
    #[must_use]
    pub fn with_hex_output(self) -> Self {
        Self { writes_hex: true, ..self }
    }

    /// Takes each value's salt and IV from `generator`, as one value, to make a test's output
    /// repeatable. The GCM and RSA modes stay random.
    ///
    /// # Security
    /// With a repeated salt, values that begin alike have ciphertexts that begin alike.
    #[must_use]
    pub fn insecure_salt_generator(mut self, generator: impl BytesKeyGenerator + 'static) -> Self {
        if let Mode::Password(pbe) = &mut self.mode {
            pbe.random = NonceSource::from_generator(generator);
        }
        self
    }

    /// The encryptor for a project's settings, each of which may be left at Jasypt's default.
    pub(crate) fn by_algorithm(
        password: &str,
        algorithm: Option<&str>,
        iterations: Option<u32>,
        fixed_iv: Option<&str>,
        fixed_salt: Option<&[u8]>,
    ) -> Result<Self> {
        let mut encryptor = Self::insecure(password, algorithm.unwrap_or(Self::DEFAULT_ALGORITHM))?;
        encryptor = iterations.into_iter().try_fold(encryptor, Self::with_iterations)?;
        encryptor = fixed_iv.into_iter().try_fold(encryptor, Self::insecure_fixed_iv)?;
        fixed_salt.into_iter().try_fold(encryptor, Self::insecure_fixed_salt)
    }

    /// Whether the algorithm is one of those with DES.
    pub(crate) fn is_weak(&self) -> bool {
        matches!(&self.mode, Mode::Password(pbe) if pbe.algorithm.block() == 8)
    }

    /// Encrypts, giving `ENC(…)`. [`encrypt`](TextEncryptor::encrypt) gives only what is inside.
    ///
    /// # Errors
    /// If the operating system gives no random bytes.
    pub fn encrypt_setting(&self, plaintext: &str) -> Result<String> {
        let mut setting = self.encrypt(plaintext)?;
        setting.reserve_exact("ENC()".len());
        setting.insert_str(0, "ENC(");
        setting.push(')');
        Ok(setting)
    }

    /// The same encryptor for bytes, as Jasypt's binary encryptors are. Neither the plaintext nor the
    /// ciphertext is text, so nothing but the padding notices a wrong password.
    pub(crate) fn into_bytes_encryptor(self) -> Arc<dyn BytesEncryptor> {
        match self.mode {
            Mode::Password(pbe) => Arc::new(pbe),
            Mode::Key(encryptor) => encryptor,
        }
    }

    fn bytes(&self) -> &dyn BytesEncryptor {
        match &self.mode {
            Mode::Password(pbe) => pbe,
            Mode::Key(encryptor) => encryptor,
        }
    }

    fn pbe(&mut self) -> Result<&mut Pbe> {
        match &mut self.mode {
            Mode::Password(pbe) => Ok(pbe),
            Mode::Key(_) => {
                Err(Error::config("Jasypt's GCM and RSA modes take no such setting: leave it out"))
            }
        }
    }
}

impl TextEncryptor for JasyptEncryptor {
    fn encrypt(&self, plaintext: &str) -> Result<String> {
        let frame = self.bytes().encrypt(plaintext.as_bytes())?;
        Ok(if self.writes_hex { codec::upper_hex(&frame) } else { codec::base64(&frame) })
    }

    fn decrypt(&self, ciphertext: &str) -> Result<String> {
        let text = inside_enc(ciphertext).unwrap_or(ciphertext).trim();
        // Hex is tried first, as fewer than one base64 value in 10^14 is all hex digits.
        let frame = codec::from_hex(text).or_else(|| codec::from_wrapped_base64(text)).ok_or_else(
            || {
                let message = "the Jasypt value is not valid base64 or hex: check that it is whole";
                Error::new(ErrorKind::MalformedCiphertext, message)
            },
        )?;
        let plaintext = SecretText::from_utf8(self.bytes().decrypt(&frame)?);
        plaintext.map(SecretText::into_string).ok_or_else(Error::decryption)
    }
}

impl fmt::Debug for JasyptEncryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("JasyptEncryptor");
        fields.field("is_weak", &self.is_weak());
        if let Mode::Password(pbe) = &self.mode {
            fields
                .field("iterations", &pbe.iterations)
                .field("stores_iv", &(pbe.iv == Generator::Random));
        }
        fields.finish_non_exhaustive()
    }
}

/// The ciphertext inside `ENC(…)`, if `value` has that form.
pub(super) fn inside_enc(value: &str) -> Option<&str> {
    value.trim().strip_prefix("ENC(")?.strip_suffix(')')
}

fn check_password(password: &str) -> Result<()> {
    if password.is_empty() {
        return Err(Error::config(
            "the Jasypt password is empty: check that its setting or variable is set",
        ));
    }
    Ok(())
}

fn check_iterations(iterations: u32) -> Result<()> {
    check_range("Jasypt's iteration count", iterations, 1..=MAX_ITERATIONS)
}
