//! How many rows go into the next transaction, as judged by those before it.

/// A small start keeps the first transaction short, whatever its rows turn out to hold.
const FIRST: usize = 16;

pub struct Pace {
    rows: usize,
    least: usize,
    most: usize,
}

impl Pace {
    /// The number stays between `least` and `most`, except at first and after [`halve`](Self::halve).
    pub fn new(least: usize, most: usize) -> Self {
        Self { rows: FIRST.min(most), least, most }
    }

    /// How many to take of the `left` rows. They are split evenly, so that no transaction is for a remnant.
    pub fn take(&self, left: usize) -> usize {
        left.div_ceil(left.div_ceil(self.rows).max(1))
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Takes note that `rows` rows were done, with `load` times the time or memory that is aimed at.
    pub fn record(&mut self, rows: usize, load: f64) {
        let fitting = (rows as f64 / load) as usize;
        let next = fitting.max(self.least).min(2 * rows).min(self.most).max(1);
        self.rows = if load > 1.0 { next } else { next.max(self.rows) };
    }

    /// Takes note that `rows` rows could not be done together.
    pub fn halve(&mut self, rows: usize) {
        self.rows = rows.div_ceil(2).max(1);
    }
}
