//! The comparisons of tokens and codes, under Valgrind.

use super::{Code, CodeKey, SecretKey, Token, TokenDigest};
use crate::secret::Secret;
use crate::valgrind::{assert_caught, assert_compares, hide};

pub(crate) fn check_constant_time() {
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
