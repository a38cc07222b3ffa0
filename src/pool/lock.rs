//! The pool's one way to take a lock.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No lock here is held while its data is half changed, so poisoning can be ignored.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
