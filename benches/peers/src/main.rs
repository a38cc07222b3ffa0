//! saltspring beside libxcrypt, libsodium, OpenSSL, AWS-LC, `argon2-rust` and the plain crates.

mod encryptors;
#[path = "../../measure/mod.rs"]
mod measure;
mod passwords;

/// What our time over the peer's must be.
#[derive(Clone, Copy)]
enum Target {
    AtMost(f64),
    /// The inverse: our rate over the peer's.
    TimesFaster(f64),
    None,
}

/// Prints one row. Each closure does `units` of the work.
fn compare<A, B>(
    name: &str,
    (count, units): (usize, usize),
    target: Target,
    ours: impl FnMut() -> A,
    peer: impl FnMut() -> B,
) {
    if !is_wanted(name) {
        return;
    }
    let measure::Pairs { first, second, ratio } = measure::pairs(count, ours, peer);
    let time = |seconds: f64| match seconds / units as f64 {
        each if each < 1e-3 => format!("{:.3} µs", each * 1e6),
        each => format!("{:.1} ms", each * 1e3),
    };
    let result = match target {
        Target::AtMost(most) => {
            format!("{ratio:.3} × the time | at most {most}: {}", measure::verdict(ratio <= most))
        }
        Target::TimesFaster(least) => {
            format!(
                "{:.3} × the rate | at least {least}: {}",
                1.0 / ratio,
                measure::verdict(1.0 / ratio >= least)
            )
        }
        Target::None => format!("{ratio:.3} × the time |"),
    };
    println!("| {name} | {} | {} | {result} |", time(first), time(second));
}

/// Prints one row of logins a second. `ours` does `each` of them for every core, and so does a thread
/// of `peer`s.
fn compare_on_every_core<P: FnMut() + Send>(
    name: &str,
    (count, each): (usize, usize),
    ours: impl FnMut(),
    peer: impl Fn() -> P,
) {
    let name = format!("every core, {name}");
    if !is_wanted(&name) {
        return;
    }
    let mut peers: Vec<_> = (0..cores()).map(|_| peer()).collect();
    let theirs = || {
        std::thread::scope(|scope| {
            for peer in &mut peers {
                scope.spawn(move || (0..each).for_each(|_| peer()));
            }
        });
    };
    let measure::Pairs { first, second, ratio } = measure::pairs(count, ours, theirs);
    let rate = |seconds: f64| (each * cores()) as f64 / seconds;
    let (ours, theirs) = (rate(first), rate(second));
    println!("| {name} | {ours:.1}/s | {theirs:.1}/s | {:.3} × the rate | |", 1.0 / ratio);
}

/// `run` starts this program twice: on one core, and then on all for the rows that need them.
fn is_wanted(name: &str) -> bool {
    let needs_cores = name.contains("every core") || name.contains("two threads");
    needs_cores == (cores() > 1)
        && std::env::args().nth(1).is_none_or(|filter| name.contains(&filter))
}

fn cores() -> usize {
    std::thread::available_parallelism().unwrap().get()
}

fn main() {
    libsodium_rs::ensure_init().unwrap();
    let sodium = libsodium_rs::version::version_string();
    println!("libsodium {sodium}, {}", openssl::version::version());
    println!("kernels: {:?}\n", saltspring::password::kernels());
    println!("| work, and peer | ours | peer | ratio | target |\n| --- | --- | --- | --- | --- |");
    passwords::run();
    encryptors::run();
}
