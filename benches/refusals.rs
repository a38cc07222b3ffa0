//! Times the refusal of each kind of account beside that of an unknown user, on a mixed table of which
//! the encoder is told nothing.
//!
//! `cargo bench --bench refusals --features foreign [-- alone|burst [ROUNDS]]`

mod measure;

use measure::{quantile, seconds, verdict};
use saltspring::ErrorKind;
use saltspring::password::*;
use saltspring::pool::PasswordPool;

const MD5: &str = "{MD5}5f4dcc3b5aa765d61d8327deb882cf99";
/// WordPress's 8,192 rounds.
const PHPASS: &str = "$P$BFnpsY7Yu5IWEn/B2JjcpUY82AmGYh.";
const BURST: usize = 8;

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let is_wanted = |mode: &str| arguments.first().is_none_or(|wanted| wanted == mode);
    let rounds = |default| arguments.get(1).map_or(default, |text| text.parse().unwrap());

    let reader = DelegatingPasswordEncoder::builder().allow_weak_ids().allow_foreign_formats();
    let reader = reader.build().unwrap();
    let table = [
        ("Argon2", reader.encode("right").unwrap()),
        ("bcrypt", DelegatingPasswordEncoder::spring().encode("right").unwrap()),
        ("MD5", MD5.to_owned()),
        ("phpass", PHPASS.to_owned()),
        ("wrapped", reader.wrap(PHPASS).unwrap().unwrap()),
        ("Argon2 v16", reader.encode("right").unwrap().replace("v=19", "v=16")),
        ("$2$", format!("$2$10${}", ".".repeat(53))),
    ];
    if is_wanted("alone") {
        one_kind(&table[0].1, rounds(201));
    }

    // Each kind's first login is the one that teaches it.
    let encoder = reader.to_builder().build().unwrap();
    for (_, stored) in &table {
        assert_refused(encoder.authenticate("wrong", Some(stored)));
    }
    let pool = PasswordPool::builder(encoder.clone()).workers(1).build().unwrap();

    for (name, password) in [("short", "wrong".to_owned()), ("1,000 quotes", "\"".repeat(1000))] {
        if is_wanted("alone") {
            compare(&format!("{name}, alone"), &table, rounds(21), |stored| {
                assert_refused(encoder.authenticate(&password, stored));
            });
        }
        if is_wanted("burst") {
            compare(&format!("{name}, a burst of {BURST}"), &table, rounds(17), |stored| {
                // Keeps the worker busy until the whole burst is queued.
                let _first = pool.encode("first");
                let replies = [(); BURST].map(|()| pool.authenticate(&password, stored));
                replies.into_iter().for_each(|reply| assert_refused(reply.wait()));
            });
        }
    }
}

/// On a table that holds only the kind of new hashes, a refusal is compared with one bare check.
fn one_kind(stored: &str, rounds: usize) {
    let encoder = DelegatingPasswordEncoder::recommended();
    let table = [("a wrong password", stored.to_owned())];
    compare("one kind, against a bare check", &table, rounds, |account| match account {
        Some(_) => assert_refused(encoder.authenticate("wrong", account)),
        None => assert!(!encoder.matches("wrong", stored)),
    });
}

/// Each round times every account, each between two timings of an unknown user.
fn compare(name: &str, table: &[(&str, String)], rounds: usize, refuse: impl Fn(Option<&str>)) {
    refuse(None);
    let mut unknown = vec![seconds(|| refuse(None))];
    let mut ratios = vec![Vec::new(); table.len()];
    for _ in 0..rounds {
        for ((_, stored), ratios) in table.iter().zip(&mut ratios) {
            let before = unknown[unknown.len() - 1];
            let (known, after) = (seconds(|| refuse(Some(stored))), seconds(|| refuse(None)));
            ratios.push(2.0 * known / (before + after));
            unknown.push(after);
        }
    }
    print!("{name}: {:.0} ms", quantile(&mut unknown, 0.5) * 1e3);
    let mut widest = 0f64;
    for ((kind, _), ratios) in table.iter().zip(&mut ratios) {
        let gap = (quantile(ratios, 0.5) - 1.0) * 100.0;
        widest = widest.max(gap.abs());
        print!(", {kind} {gap:+.1}%");
    }
    println!(" ({})", verdict(widest < 2.0));
}

fn assert_refused(result: saltspring::Result<Verified>) {
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Mismatch);
}
