//! An RSA key, and the DER structures that it comes in.

use std::fmt;
use std::sync::Arc;

use der::Decode;
use der::asn1::{ObjectIdentifier, UintRef};
use der::pem::LineEnding;
use rsa::pkcs1::{RsaPrivateKeyRef, RsaPublicKeyRef};
use rsa::pkcs8::{EncodePrivateKey, EncodePublicKey, PrivateKeyInfoRef, SubjectPublicKeyInfoRef};
use rsa::traits::PublicKeyParts;
use rsa::{BoxedUint, PrivateKey, PublicKey};

use super::ber::{EXPLICIT_0, Element, INTEGER};
use crate::error::check_range;
use crate::{Error, ErrorKind, Result};

/// An RSA key pair, or a public key alone, which can only encrypt. Needs the feature `rsa`.
///
/// For PKCS#12, JKS and JCEKS files, see [`Keystore`](super::Keystore).
#[derive(Clone)]
pub struct RsaKey {
    pub(super) public: PublicKey,
    private: Option<Arc<PrivateKey>>,
}

impl RsaKey {
    /// Makes a key pair, which can take seconds.
    ///
    /// # Errors
    /// Unless `bits` is from 2,048 to 8,192.
    pub fn generate(bits: usize) -> Result<Self> {
        check_range("a new RSA key's size in bits", bits, 2048..=PublicKey::MAX_SIZE)?;
        PrivateKey::new(&mut rand::rngs::SysRng, bits).map(Self::pair).map_err(|cause| {
            Error::new(ErrorKind::System, format!("cannot generate an RSA key: {cause}"))
        })
    }

    /// Whether the private key is there.
    #[doc(alias = "canDecrypt")]
    pub fn can_decrypt(&self) -> bool {
        self.private.is_some()
    }

    /// This key without its private half.
    #[must_use]
    pub fn to_public(&self) -> Self {
        Self { public: self.public.clone(), private: None }
    }

    /// The public key as `PUBLIC KEY` PEM.
    ///
    /// # Errors
    /// If the key cannot be encoded.
    pub fn public_pem(&self) -> Result<String> {
        self.public.to_public_key_pem(LineEnding::LF).map_err(|_| damaged())
    }

    /// The private key as PKCS#8 PEM, **in the clear**.
    ///
    /// # Errors
    /// [`KeyUnavailable`](ErrorKind::KeyUnavailable) for a public key.
    pub fn expose_private_pem(&self) -> Result<String> {
        let mut pem = self.private()?.to_pkcs8_pem(LineEnding::LF).map_err(|_| damaged())?;
        Ok(std::mem::take(&mut pem))
    }

    pub(super) fn private(&self) -> Result<&PrivateKey> {
        self.private.as_deref().ok_or_else(|| {
            let message = "this is a public key, which can only encrypt: load the private key";
            Error::new(ErrorKind::KeyUnavailable, message)
        })
    }

    /// Reads a private or public key in PKCS#1, PKCS#8 or X.509's form, or gives `None` if `der` is
    /// none of them.
    pub(super) fn from_der(der: &[u8]) -> Option<Result<Self>> {
        if let Ok(info) = PrivateKeyInfoRef::from_der(der) {
            let key = info.private_key.as_bytes();
            return Some(require_rsa(info.algorithm.oid).and_then(|()| Self::from_pkcs1(key)));
        }
        if let Ok(info) = SubjectPublicKeyInfoRef::from_der(der) {
            let key = info.subject_public_key.raw_bytes();
            return Some(require_rsa(info.algorithm.oid).and_then(|()| Self::from_pkcs1(key)));
        }
        let is_pkcs1 =
            RsaPrivateKeyRef::from_der(der).is_ok() || RsaPublicKeyRef::from_der(der).is_ok();
        is_pkcs1.then(|| Self::from_pkcs1(der))
    }

    /// The public key in an X.509 certificate, or `None` if `der` is not one. As in Spring, nothing else
    /// in the certificate is read or checked.
    pub(super) fn from_certificate(der: &[u8]) -> Option<Result<Self>> {
        let [signed, _algorithm, _signature] = Element::first(der)?.sequence()?[..] else {
            return None;
        };
        let fields = signed.sequence()?;
        let has_version = fields.first()?.tag == EXPLICIT_0;
        match fields[usize::from(has_version)..] {
            [serial, _algorithm, _issuer, _validity, _subject, key, ..]
                if serial.tag == INTEGER =>
            {
                Self::from_der(key.whole)
            }
            _ => None,
        }
    }

    pub(super) fn from_public_parts(modulus: &[u8], exponent: &[u8]) -> Result<Self> {
        let number = |bytes: &[u8]| {
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            BoxedUint::from_be_slice_vartime(&bytes[zeros..])
        };
        check_size(modulus)?;
        if exponent.len() > 8 || exponent.iter().all(|&byte| byte == 0) {
            return Err(damaged());
        }
        let public = PublicKey::new(number(modulus), number(exponent)).map_err(|_| damaged())?;
        Ok(Self { public, private: None })
    }

    fn from_pkcs1(der: &[u8]) -> Result<Self> {
        if let Ok(key) = RsaPrivateKeyRef::from_der(der) {
            // The public half is checked first, as that bounds the work on the private one.
            Self::from_public_parts(key.modulus.as_bytes(), key.public_exponent.as_bytes())?;
            return private_key(&key).map(Self::pair);
        }
        let key = RsaPublicKeyRef::from_der(der).map_err(|_| damaged())?;
        Self::from_public_parts(key.modulus.as_bytes(), key.public_exponent.as_bytes())
    }

    fn pair(private: PrivateKey) -> Self {
        Self { public: private.to_public_key(), private: Some(Arc::new(private)) }
    }
}

impl fmt::Debug for RsaKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RsaKey")
            .field("bits", &self.public.n().bit_width_vartime())
            .field("can_decrypt", &self.can_decrypt())
            .finish()
    }
}

/// Builds the key from primes of any width. python-rsa makes them unequal, which the `rsa` crate's
/// decoder refuses.
fn private_key(key: &RsaPrivateKeyRef) -> Result<PrivateKey> {
    if key.other_prime_infos.is_some() {
        return Err(Error::key("RSA keys with more than two primes are not read"));
    }
    let bits = 8 * key.modulus.as_bytes().len() as u32;
    let number =
        |part: UintRef| BoxedUint::from_be_slice(part.as_bytes(), bits).map_err(|_| damaged());
    let exponent = BoxedUint::from_be_slice_vartime(key.public_exponent.as_bytes());
    let (modulus, primes) = (number(key.modulus)?, vec![number(key.prime1)?, number(key.prime2)?]);
    PrivateKey::from_components_with_wide_primes(
        modulus,
        exponent,
        number(key.private_exponent)?,
        primes,
    )
    .map_err(|_| damaged())
}

fn check_size(modulus: &[u8]) -> Result<()> {
    let bits = modulus
        .iter()
        .position(|&byte| byte != 0)
        .map_or(0, |first| (modulus.len() - first) * 8 - modulus[first].leading_zeros() as usize);
    check_range("the RSA key's size in bits", bits, PublicKey::MIN_SIZE..=PublicKey::MAX_SIZE)
        .map_err(|cause| Error::key(cause.to_string()))
}

fn require_rsa(algorithm: ObjectIdentifier) -> Result<()> {
    Err(not_rsa(match algorithm.to_string().as_str() {
        "1.2.840.113549.1.1.1" => return Ok(()),
        "1.2.840.113549.1.1.10" => "an RSA-PSS signing key",
        "1.2.840.10045.2.1" => "an EC key",
        "1.2.840.10040.4.1" => "a DSA key",
        "1.3.101.112" => "an Ed25519 key",
        _ => "a key of another algorithm",
    }))
}

pub(super) fn not_rsa(what: &str) -> Error {
    Error::key(format!("this is {what}, not an RSA key for encryption"))
}

pub(super) fn damaged() -> Error {
    Error::key("the RSA key is damaged or cut short: copy it again from its source")
}
