//! Jasypt's password-based encryption, which Spring Boot projects keep in `ENC(…)` settings.

mod algorithm;

use std::fmt;

use algorithm::Algorithm;
use unicode_normalization::UnicodeNormalization;

use super::TextEncryptor;
use super::legacy_pbe::Cbc;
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
/// **Nothing is authenticated**, as with [CBC](super::AesCbcBytesEncryptor#security). A plaintext
/// that is not UTF-8 is a failure, which catches most wrong passwords and settings, but not all.
/// Decrypt your own settings, never values from strangers.
#[derive(Clone)]
#[doc(alias = "StandardPBEStringEncryptor", alias = "PooledPBEStringEncryptor")]
pub struct JasyptEncryptor {
    password: SecretText,
    algorithm: Algorithm,
    iterations: u32,
    stores_iv: bool,
    writes_hex: bool,
    salts: NonceSource,
}

impl JasyptEncryptor {
    /// Uses one of Java's AES algorithms, named in any case, with 1,000 iterations and a random IV.
    /// jasypt-spring-boot's default from 3.0 is `PBEWITHHMACSHA512ANDAES_256`; SHA-1, SHA-224,
    /// SHA-256, SHA-384 and `AES_128` work too.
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

    /// As [`new`](Self::new), and also takes `PBEWithMD5AndDES`, the default before 3.0, and
    /// `PBEWithMD5AndTripleDES`. Those store no IV unless [told to](Self::with_stored_iv).
    ///
    /// # Security
    /// A DES key can be found by brute force, whatever the password.
    ///
    /// # Errors
    /// If the password is empty, or the algorithm is unknown.
    pub fn insecure(password: &str, algorithm: &str) -> Result<Self> {
        let algorithm = Algorithm::from_name(algorithm)?;
        if password.is_empty() {
            return Err(Error::config(
                "the Jasypt password is empty: check that its setting or variable is set",
            ));
        }
        // NFC at most triples a text, and growing would leave a copy.
        let mut normal = String::with_capacity(password.len() * 3);
        normal.extend(password.nfc());
        Ok(Self {
            password: normal.into(),
            algorithm,
            iterations: 1000,
            stores_iv: matches!(algorithm, Algorithm::Aes { .. }),
            writes_hex: false,
            salts: NonceSource::default(),
        })
    }

    /// Sets `key-obtention-iterations`.
    ///
    /// # Errors
    /// Unless it is from 1 to 10,000,000.
    pub fn with_iterations(self, iterations: u32) -> Result<Self> {
        check_range("Jasypt's iteration count", iterations, 1..=MAX_ITERATIONS)?;
        Ok(Self { iterations, ..self })
    }

    /// Sets `iv-generator-classname`: `true` is `RandomIvGenerator`, and `false` is `NoIvGenerator`.
    /// From 3.0, a project that names only a DES algorithm has `true`.
    ///
    /// # Errors
    /// For `false` with AES, which needs its IV.
    pub fn with_stored_iv(self, stores_iv: bool) -> Result<Self> {
        if !stores_iv && !self.is_weak() {
            return Err(Error::config("Jasypt's AES algorithms always store a random IV"));
        }
        Ok(Self { stores_iv, ..self })
    }

    /// Writes upper-case hex instead of base64, as `string-output-type=hexadecimal` does.
    #[must_use]
    pub fn with_hex_output(self) -> Self {
        Self { writes_hex: true, ..self }
    }

    /// Takes each value's salt and IV from `generator`, as one value, to make a test's output
    /// repeatable.
    ///
    /// # Security
    /// With a repeated salt, values that begin alike have ciphertexts that begin alike.
    #[must_use]
    pub fn insecure_salt_generator(self, generator: impl BytesKeyGenerator + 'static) -> Self {
        Self { salts: NonceSource::from_generator(generator), ..self }
    }

    /// Whether the algorithm is one of the two with DES.
    pub fn is_weak(&self) -> bool {
        matches!(self.algorithm, Algorithm::Des | Algorithm::TripleDes)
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

    fn header_length(&self) -> usize {
        self.algorithm.block() * if self.stores_iv { 2 } else { 1 }
    }

    /// Runs `cipher` over `data`, with the key for the salt and IV in `header`.
    fn apply(&self, cipher: Cbc, header: &[u8], data: &[u8]) -> Option<Secret> {
        let (salt, iv) = header.split_at(self.algorithm.block());
        wiping_stack(|| {
            let derived =
                self.algorithm.derive(self.password.as_bytes(), salt, iv, self.iterations)?;
            let (key, iv) = derived.split_at(derived.len() - self.algorithm.block());
            cipher(key, iv, data)
        })
    }
}

impl TextEncryptor for JasyptEncryptor {
    fn encrypt(&self, plaintext: &str) -> Result<String> {
        let mut header = vec![0; self.header_length()];
        self.salts.fill(&mut header, self.header_length())?;
        let (encrypt, _) = self.algorithm.ciphers();
        let frame = self.apply(encrypt, &header, plaintext.as_bytes());
        let frame = frame.map(|body| [&header[..], &body].concat());
        let frame = frame.ok_or_else(|| Error::key("the key does not fit the cipher"))?;
        Ok(if self.writes_hex { const_hex::encode_upper(frame) } else { codec::base64(&frame) })
    }

    fn decrypt(&self, ciphertext: &str) -> Result<String> {
        let text = super::marks::inside_enc(ciphertext).unwrap_or(ciphertext).trim();
        // Fewer than one base64 value in 10^14 is all hex digits.
        let frame = codec::from_hex(text)
            .or_else(|| codec::from_base64(text))
            .or_else(|| codec::from_wrapped_base64(text))
            .ok_or_else(|| {
                let message = "the Jasypt value is not valid base64 or hex: check that it is whole";
                Error::new(ErrorKind::MalformedCiphertext, message)
            })?;
        let (_, decrypt) = self.algorithm.ciphers();
        frame
            .split_at_checked(self.header_length())
            .and_then(|(header, body)| self.apply(decrypt, header, body))
            .and_then(|plaintext| SecretText::from_utf8(plaintext.into_vec()))
            .map(SecretText::into_string)
            .ok_or_else(Error::decryption)
    }
}

impl fmt::Debug for JasyptEncryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JasyptEncryptor")
            .field("is_weak", &self.is_weak())
            .field("iterations", &self.iterations)
            .field("stores_iv", &self.stores_iv)
            .finish_non_exhaustive()
    }
}
