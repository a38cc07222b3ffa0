//! Timing in interleaved pairs, so that a noisy machine slows both sides alike.
#![allow(dead_code, reason = "each benchmark uses a part")]

use std::time::Instant;

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

/// Median times, and the median of each pair's `first / second`.
pub struct Pairs {
    pub first: f64,
    pub second: f64,
    pub ratio: f64,
}

/// Runs a pair to warm up and then `count` more, swapping the order each time.
pub fn pairs<A, B>(
    count: usize,
    mut first: impl FnMut() -> A,
    mut second: impl FnMut() -> B,
) -> Pairs {
    let times = (0..=count).map(|round| {
        if round % 2 == 0 {
            (seconds(&mut first), seconds(&mut second))
        } else {
            let earlier = seconds(&mut second);
            (seconds(&mut first), earlier)
        }
    });
    let times: Vec<_> = times.collect();
    let median = |pick: fn(&(f64, f64)) -> f64| {
        quantile(&mut times[1..].iter().map(pick).collect::<Vec<_>>(), 0.5)
    };
    Pairs {
        first: median(|pair| pair.0),
        second: median(|pair| pair.1),
        ratio: median(|pair| pair.0 / pair.1),
    }
}

pub fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}
