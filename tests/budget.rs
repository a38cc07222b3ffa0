//! The pool's memory budget, against what is really allocated.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use saltspring::ErrorKind;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

struct Counter;

#[global_allocator]
static COUNTER: Counter = Counter;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call goes to `System` with the caller's layout.
unsafe impl GlobalAlloc for Counter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(LIVE.fetch_add(layout.size(), SeqCst) + layout.size(), SeqCst);
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `pointer` came from `System` with this layout.
        unsafe { System.dealloc(pointer, layout) };
        LIVE.fetch_sub(layout.size(), SeqCst);
    }
}

/// The memory of each hash below.
const HASH: usize = 8 << 20;
/// The allowance for jobs, replies, threads and scrypt's small buffers, which the budget does not
/// count.
const SLACK: usize = 256 << 10;
const WORKERS: usize = 4;

/// All cases are in one test, as the allocator is shared by all threads.
#[test]
fn a_burst_allocates_no_more_than_the_budget() {
    let kinds = [
        ("Argon2, p=1", argon2(1)),
        ("Argon2, p=4", argon2(4)),
        ("scrypt, p=1", scrypt(1)),
        ("scrypt, p=4", scrypt(4)),
    ];
    let hashes = kinds.each_ref().map(|(_, encoder)| encoder.encode("pw").unwrap());
    for budget in [HASH, 2 * HASH] {
        let check = |name: &str, peak: usize| {
            println!("{name}: {peak} bytes at most, of a budget of {budget}");
            assert!((HASH..=budget + SLACK).contains(&peak), "{name}: {peak} of {budget} bytes");
        };
        for ((name, encoder), stored) in kinds.iter().zip(&hashes) {
            check(name, peak_of_burst(encoder, budget, std::slice::from_ref(stored)));
        }
        // Here workers keep Argon2's memory between hashes that allocate for themselves.
        check("all, upgraded to Argon2", peak_of_burst(&kinds[0].1, budget, &hashes));
        check("all, upgraded to scrypt", peak_of_burst(&kinds[3].1, budget, &hashes));
    }

    // One worker fills its batch as far as the budget lets it.
    for ((name, encoder), stored) in kinds.iter().zip(&hashes).step_by(2) {
        for budget in [2 * HASH - 1, 3 * HASH - 1] {
            let peak = peak_on(1, encoder, budget, std::slice::from_ref(stored));
            assert!(peak <= budget + SLACK, "{name}: {peak} of {budget} bytes");
        }
    }

    // A batch outside the pool also keeps to the budget, if it uses the pool's encoder.
    let pool = PasswordPool::builder(kinds[0].1.clone()).memory_budget_bytes(2 * HASH as u64);
    let encoder = pool.build().unwrap().encoder();
    let before = LIVE.load(SeqCst);
    PEAK.store(before, SeqCst);
    assert!(encoder.verify_batch(&[("pw", &hashes[0]); 5]).iter().all(Result::is_ok));
    let batch_size = if kernels()["argon2id"].is_some() { 2 } else { 1 };
    assert_eq!((PEAK.load(SeqCst) + SLACK - before) / HASH, batch_size);

    // The control: the same measure shows an encoder that takes more than it declares.
    let greedy = writing("greedy", Greedy);
    let peak = peak_of_burst(&greedy, HASH, &[greedy.encode("pw").unwrap()]);
    assert!(peak > HASH + SLACK, "{peak} bytes");
}

/// The most that is allocated at once for right, wrong and unknown logins and new hashes.
fn peak_of_burst(encoder: &DelegatingPasswordEncoder, budget: usize, hashes: &[String]) -> usize {
    peak_on(WORKERS, encoder, budget, hashes)
}

fn peak_on(
    workers: usize,
    encoder: &DelegatingPasswordEncoder,
    budget: usize,
    hashes: &[String],
) -> usize {
    let before = LIVE.load(SeqCst);
    PEAK.store(before, SeqCst);
    let builder = PasswordPool::builder(encoder.clone()).workers(workers);
    let pool = builder.memory_budget_bytes(budget as u64).build().unwrap();
    let calls = hashes.iter().cycle().take(WORKERS).map(|stored| {
        let refused = [pool.authenticate("wrong", Some(stored)), pool.authenticate("pw", None)];
        (pool.authenticate("pw", Some(stored)), refused, pool.encode("pw"))
    });
    for (right, refused, new) in calls.collect::<Vec<_>>() {
        assert!(right.wait().is_ok() && new.wait().is_ok());
        assert_eq!(refused.map(|reply| reply.wait().unwrap_err().kind()), [ErrorKind::Mismatch; 2]);
    }
    pool.shutdown();
    PEAK.load(SeqCst) - before
}

fn writing(id: &str, encoder: impl PasswordEncoder + 'static) -> DelegatingPasswordEncoder {
    DelegatingPasswordEncoder::builder().encoder(id, encoder).encode_with(id).build().unwrap()
}

fn argon2(lanes: u32) -> DelegatingPasswordEncoder {
    let builder = Argon2PasswordEncoder::builder().memory_kib(HASH as u32 / 1024).iterations(1);
    writing("argon2", builder.parallelism(lanes).build().unwrap())
}

fn scrypt(lanes: u32) -> DelegatingPasswordEncoder {
    // At the default r = 8, each unit of N takes 1 KiB.
    let builder = ScryptPasswordEncoder::builder().cpu_cost(HASH as u64 / 1024);
    writing("scrypt", builder.parallelism(lanes).build().unwrap())
}

/// Declares one hash's memory, and takes that of two.
struct Greedy;

impl PasswordEncoder for Greedy {
    fn encode_bytes(&self, password: &[u8]) -> saltspring::Result<String> {
        std::hint::black_box(vec![1u8; 2 * HASH]);
        Ok(const_hex::encode(password))
    }

    fn verify_bytes(&self, password: &[u8], stored: &str) -> saltspring::Result<()> {
        (self.encode_bytes(password)? == stored)
            .then_some(())
            .ok_or_else(saltspring::Error::mismatch)
    }

    fn memory_cost(&self, _: Option<&str>) -> u64 {
        HASH as u64
    }
}
