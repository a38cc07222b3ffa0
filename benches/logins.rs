//! The login path under load: bursts, the timing of unknown users, and what `tune` picks.

mod measure;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use measure::{pairs, quantile, seconds, verdict};
use saltspring::ErrorKind;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

fn main() {
    // These come first, as the peak is that of the whole process so far.
    for (budget_mib, most_mib) in [(64, 100.0), (256, 256.0)] {
        for (logins, queue) in [(2000, 128), (20_000, 128), (2000, 2000)] {
            burst(logins, queue, budget_mib, most_mib);
        }
    }
    unknown_user("recommended", &DelegatingPasswordEncoder::recommended());
    unknown_user("spring", &DelegatingPasswordEncoder::spring());
    for algorithm in
        [TuneAlgorithm::Argon2, TuneAlgorithm::Pbkdf2, TuneAlgorithm::Bcrypt, TuneAlgorithm::Scrypt]
    {
        tune(algorithm);
    }
}

/// `most_mib` is the target for the whole process.
fn burst(logins: usize, queue: usize, budget_mib: u64, most_mib: f64) {
    let pool = PasswordPool::builder(DelegatingPasswordEncoder::recommended());
    let pool = pool.workers(2).queue_capacity(queue).memory_budget_bytes(budget_mib << 20);
    let pool = pool.build().unwrap();
    let stored: Arc<str> = pool.encode_blocking("right").unwrap().into();
    let (busy, mut lateness) = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let done = Arc::new(AtomicBool::new(false));
        let timer = tokio::spawn(watch_timer(done.clone()));
        let tasks =
            (0..logins).map(|index| tokio::spawn(log_in(pool.clone(), stored.clone(), index)));
        let mut busy = 0;
        for task in tasks.collect::<Vec<_>>() {
            busy += usize::from(task.await.unwrap());
        }
        done.store(true, Ordering::Relaxed);
        (busy, timer.await.unwrap())
    });
    let (late, peak) = (quantile(&mut lateness, 0.99) * 1e3, peak_mib());
    println!(
        "{logins} logins, queue of {queue}, budget of {budget_mib} MiB: {} answered, {busy} busy; peak {peak:.0} MiB ({}); timer {late:.1} ms late at p99 ({})",
        logins - busy,
        verdict(peak < most_mib),
        verdict(late < 10.0)
    );
    pool.shutdown();
}

/// Whether the pool was busy. Any other answer must be the right one.
async fn log_in(pool: PasswordPool, stored: Arc<str>, index: usize) -> bool {
    let (password, stored) =
        [("right", Some(&*stored)), ("wrong", Some(&*stored)), ("right", None)][index % 3];
    let answer = pool.authenticate(password, stored).await.err().map(|error| error.kind());
    let is_busy = answer == Some(ErrorKind::Busy);
    assert!(is_busy || answer == (!index.is_multiple_of(3)).then_some(ErrorKind::Mismatch));
    is_busy
}

async fn watch_timer(done: Arc<AtomicBool>) -> Vec<f64> {
    let mut lateness = Vec::new();
    while lateness.is_empty() || !done.load(Ordering::Relaxed) {
        let due = tokio::time::Instant::now() + Duration::from_millis(1);
        tokio::time::sleep_until(due).await;
        lateness.push(due.elapsed().as_secs_f64());
    }
    lateness
}

/// The process's peak memory in MiB, or NaN where there is no `/proc`.
fn peak_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kib = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")?.trim().parse().ok());
    kib.unwrap_or(f64::NAN) / 1024.0
}

fn unknown_user(name: &str, encoder: &DelegatingPasswordEncoder) {
    let stored = encoder.encode("right").unwrap();
    let times = pairs(
        200,
        || encoder.authenticate("wrong", None),
        || encoder.authenticate("wrong", Some(&stored)),
    );
    let gap = (times.first / times.second - 1.0) * 100.0;
    let (unknown, wrong) = (times.first * 1e3, times.second * 1e3);
    println!(
        "{name}: unknown user {unknown:.2} ms, wrong password {wrong:.2} ms, {gap:+.2}% ({})",
        verdict(gap.abs() < 2.0)
    );
}

fn tune(algorithm: TuneAlgorithm) {
    let best = Tuner::new(algorithm).run().unwrap();
    let encoder = best.encoder().unwrap();
    let share = quantile(&mut [(); 7].map(|()| seconds(|| encoder.encode("password"))), 0.5) / 0.5;
    let floor =
        if matches!(algorithm, TuneAlgorithm::Argon2 | TuneAlgorithm::Pbkdf2) { 0.7 } else { 0.0 };
    println!(
        "tune {algorithm:?}: {} takes {:.0}% of 500 ms ({})",
        best.cost(),
        share * 100.0,
        verdict(share > floor && share <= 1.2)
    );
}
