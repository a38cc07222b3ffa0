//! What the x86-64 kernels share.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

use crate::memory::LINE;

/// A build with `SALTSPRING_BENCH_NO_AVX512` set times the other kernels on a processor that has it.
pub(crate) fn has_avx512() -> bool {
    option_env!("SALTSPRING_BENCH_NO_AVX512").is_none()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512vl")
}

/// Starts to load the `length` bytes at `start` into the cache.
#[inline(always)]
#[allow(unsafe_code, unused_unsafe, reason = "later compilers than 1.89 may call it safe")]
pub(crate) fn prefetch<T>(start: *const T, length: usize) {
    for line in 0..length / LINE {
        // SAFETY: every x86-64 has the instruction, and it is a hint that faults at no address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(start.cast::<i8>().wrapping_add(line * LINE)) };
    }
}
