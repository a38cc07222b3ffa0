//! Random keys, salts, tokens and codes, drawn from the operating system on every call.
//!
//! | to | use |
//! | --- | --- |
//! | make a bearer token, an API key or a login link | [`Token`] |
//! | make a code that a person types, and store it safely | [`Code`], [`CodeKey`] |
//! | read a key from a setting | [`SecretKey`] |
//! | make salts and keys as Spring does | [`KeyGenerators`] |

mod code;
mod generators;
mod key;
mod token;

pub use code::{Code, CodeKey};
pub(crate) use generators::NonceSource;
pub use generators::{
    Base64StringKeyGenerator, BytesKeyGenerator, HexEncodingStringKeyGenerator, KeyGenerators,
    SecureRandomBytesKeyGenerator, SharedKeyGenerator, StringKeyGenerator,
};
pub use key::SecretKey;
pub use token::{Token, TokenDigest};

/// Checks the comparisons of tokens and codes, under Valgrind.
#[cfg(valgrind)]
pub(crate) fn check_constant_time() {
    use crate::secret::Secret;
    use crate::valgrind::{assert_caught, assert_compares, hide};

    let (token, other) = (Token::generate().unwrap(), Token::generate().unwrap());
    let (stored, known) = (token.digest(), TokenDigest::of(other.expose()));
    hide(token.expose());
    assert_compares("a presented token", || known.matches(token.expose()));
    hide(&stored);
    assert_compares("a token's stored digest", || stored.matches(other.expose()));
    assert_caught("a plain comparison of tokens", || token.expose() == other.expose());

    let key = CodeKey::new(&SecretKey::generate().unwrap()).unwrap();
    let [code, guess]: [Code; 2] = ["042917", "555555"].map(|text| text.parse().unwrap());
    let stored = Secret::random(32).unwrap();
    hide(code.expose());
    assert_compares("a typed code", || key.matches(b"login:1", &code, &stored));
    hide(&*stored);
    assert_compares("a code's stored digest", || key.matches(b"login:1", &guess, &stored));
}
