//! Kernels: this crate's own, faster computations of what a reference crate computes.
//!
//! Each lives in its algorithm's folder. This module chooses among them, and trusts none that has
//! not agreed with its crate in this process.

#[cfg(valgrind)]
pub(crate) mod constant_time;
#[cfg(any(test, fuzzing))]
pub(crate) mod differential;

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::algorithm::Input;
use crate::Result;
use crate::memory::Workspace;
use crate::secret::Secret;

/// One way to compute the algorithm `A`. Only one that this processor can run is ever made.
pub(super) struct Kernel<A> {
    pub(super) name: &'static str,
    /// How many digests it computes side by side. Each of them has a *slot*.
    pub(super) batch_size: usize,
    pub(super) derive: Derive<A>,
}

/// The digests of any number of inputs, in order.
type Derive<A> = fn(&A, &[Input], &mut Workspace) -> Result<Vec<Secret>>;

/// An algorithm that has a reference crate, and may have kernels.
pub(super) trait Accelerated: Sized + 'static {
    fn by_crate(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret>;

    /// The kernels that this build has for this processor, fastest first.
    fn candidates(&self) -> Vec<Kernel<Self>>;

    /// The kernel for these settings, which [`choose`] picked once; `None` for the crate.
    fn kernel(&self) -> Option<&'static Kernel<Self>>;

    fn derive_one(&self, input: &Input, workspace: &mut Workspace) -> Result<Secret> {
        let mut digests = self.derive_all(std::slice::from_ref(input), workspace)?;
        Ok(digests.pop().expect("each input has a digest"))
    }

    fn derive_all(&self, inputs: &[Input], workspace: &mut Workspace) -> Result<Vec<Secret>> {
        match self.kernel() {
            Some(kernel) => (kernel.derive)(self, inputs, workspace),
            None => inputs.iter().map(|input| self.by_crate(input, workspace)).collect(),
        }
    }
}

/// The fastest kernel that agrees with the crate at the `tiny` settings, on digests of `length`
/// bytes, with each number of its slots in use.
pub(super) fn choose<A: Accelerated>(tiny: &A, length: usize) -> Option<Kernel<A>> {
    tiny.candidates().into_iter().find(|kernel| {
        let passwords: Vec<_> =
            (0..kernel.batch_size).map(|slot| format!("pässword {slot}")).collect();
        let salts: Vec<_> =
            (0..kernel.batch_size).map(|slot| format!("salt of slot {slot:3}")).collect();
        let inputs: Vec<_> = std::iter::zip(&passwords, &salts)
            .map(|(password, salt)| (password.as_bytes(), salt.as_bytes()))
            .map(|(password, salt)| Input { password, salt, secret: b"pepper", length })
            .collect();
        let check = || (1..=kernel.batch_size).all(|width| agrees(tiny, kernel, &inputs[..width]));
        catch_unwind(AssertUnwindSafe(check)).unwrap_or(false)
    })
}

/// Whether the kernel and the crate both succeed, with the same digests.
fn agrees<A: Accelerated>(settings: &A, kernel: &Kernel<A>, inputs: &[Input]) -> bool {
    let workspace = &mut Workspace::default();
    let expected: Result<Vec<_>> =
        inputs.iter().map(|input| settings.by_crate(input, workspace)).collect();
    match (expected, (kernel.derive)(settings, inputs, workspace)) {
        (Ok(expected), Ok(digests)) => expected == digests,
        _ => false,
    }
}

/// What the x86-64 kernels share.
#[cfg(all(feature = "kernels", target_arch = "x86_64"))]
pub(super) mod x86 {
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
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An algorithm whose digest is the password, with the first `.0` of the kernels below.
    struct Echo(usize);

    fn echo(inputs: &[Input], slot_for: fn(usize) -> usize) -> Result<Vec<Secret>> {
        Ok((0..inputs.len()).map(|slot| inputs[slot_for(slot)].password.into()).collect())
    }

    impl Accelerated for Echo {
        fn by_crate(&self, input: &Input, _: &mut Workspace) -> Result<Secret> {
            Ok(input.password.into())
        }

        fn candidates(&self) -> Vec<Kernel<Self>> {
            let kernels: [(_, Derive<Self>); 6] = [
                ("wrong", |_, inputs, _| Ok(vec![Secret::zeroed(8); inputs.len()])),
                ("wrong in its last slot", |_, inputs, _| echo(inputs, |slot| slot % 2)),
                ("fails", |_, _, _| Err(crate::Error::out_of_memory(1))),
                ("panics", |_, inputs, _| echo(inputs, |slot| slot + 1)),
                ("right", |_, inputs, _| echo(inputs, |slot| slot)),
                ("slower", |_, inputs, _| echo(inputs, |slot| slot)),
            ];
            kernels[..self.0]
                .iter()
                .map(|&(name, derive)| Kernel { name, batch_size: 3, derive })
                .collect()
        }

        fn kernel(&self) -> Option<&'static Kernel<Self>> {
            choose(self, 8).map(|kernel| &*Box::leak(Box::new(kernel)))
        }
    }

    #[test]
    fn a_kernel_that_differs_from_its_crate_is_passed_over() {
        assert_eq!(Echo(6).kernel().unwrap().name, "right");
        assert!(Echo(4).kernel().is_none());
        let input = Input { password: b"the crate's", salt: &[], secret: &[], length: 8 };
        assert_eq!(
            *Echo(4).derive_one(&input, &mut Workspace::default()).unwrap(),
            *input.password
        );
    }
}
