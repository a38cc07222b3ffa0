//! Shows that no branch or address depends on a secret, by telling Valgrind that the secret is
//! undefined. This test exists only under `--cfg valgrind`, on x86-64.
#![allow(unsafe_code)]

use std::hint::black_box;

// These are the codes of Valgrind's client requests.
const COUNT_ERRORS: usize = 0x1201;
const MAKE_UNDEFINED: usize = 0x4d43_0001;
const MAKE_DEFINED: usize = 0x4d43_0002;

/// Marks `value` as a secret, and so all that is computed from it.
pub(crate) fn hide<T: ?Sized>(value: &T) {
    request([MAKE_UNDEFINED, (&raw const *value).addr(), size_of_val(value)]);
}

pub(crate) fn reveal<T: ?Sized>(value: &T) {
    request([MAKE_DEFINED, (&raw const *value).addr(), size_of_val(value)]);
}

/// Panics if `work` depends on a secret.
pub(crate) fn assert_constant<T>(name: &str, work: impl FnOnce() -> T) -> T {
    let (result, errors) = errors_of(work);
    assert_eq!(errors, 0, "{name} depends on a secret");
    println!("constant: {name}");
    result
}

/// Panics unless `work` is seen to depend on a secret. Such a control shows that the check can fail.
pub(crate) fn assert_caught<T>(name: &str, work: impl FnOnce() -> T) {
    assert_ne!(errors_of(work).1, 0, "{name} was not caught: is this under Valgrind?");
    println!("caught: {name}");
}

/// Panics unless `compare` is in constant time, and yet its result is made of the secrets.
pub(crate) fn assert_compares(name: &str, compare: impl FnOnce() -> bool) {
    let result = assert_constant(name, compare);
    assert_caught("a lookup by its result", || look_up(result.into()));
}

/// Leaks `byte` through an address, for a control.
pub(crate) fn look_up(byte: u8) -> u8 {
    black_box([0; 256])[usize::from(byte)]
}

fn errors_of<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let before = request([COUNT_ERRORS, 0, 0]);
    let result = black_box(work());
    (result, request([COUNT_ERRORS, 0, 0]) - before)
}

fn request([code, first, second]: [usize; 3]) -> usize {
    let (arguments, mut answer) = ([code, first, second, 0, 0, 0], 0);
    // SAFETY: the rotations add up to two whole turns, and the exchange is of a register with itself, so
    // only the flags change. Valgrind takes them as a request, reads six words, and answers in `rdx`.
    unsafe {
        std::arch::asm!(
            "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
            in("rax") &arguments,
            inout("rdx") answer,
        );
    }
    answer
}
