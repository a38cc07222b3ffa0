//! Takes rows through a job on every core, in order and in bounded memory.
//!
//! Rows go in batches, of which two exist at a time. The calling thread reads the next one while a pool
//! processes the current one and hands the results to the sink.

use std::mem;
use std::num::NonZero;

use anyhow::{Result, anyhow};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::cli::tables::changes::Change;
use crate::cli::tables::rows::Row;

/// A batch ends at this size, or at this many inputs. Neither grows with the cores, so memory does not.
const BATCH_BYTES: usize = 4 << 20;
const BATCH_INPUTS: usize = 3000;
/// It also ends once each thread has this many slow inputs, which fill a hash's kernel four times. A kill
/// then loses little work.
const SLOW_EACH: usize = 16;
const MAX_THREADS: usize = 1024;

/// The part of a command that looks at each row by itself, and so can run on any thread.
pub trait Job: Sync {
    type Input: Input;
    type Output: Send;

    /// Gives one output for each input, in order.
    fn process(&self, inputs: &[Self::Input]) -> Vec<Self::Output>;

    /// Whether the input takes a password hash, beside which all other work is negligible.
    fn is_slow(&self, _: &Self::Input) -> bool {
        false
    }

    /// The most slow inputs that one thread has memory for.
    fn max_slow(&self) -> usize {
        usize::MAX
    }
}

/// A row, or a change to one.
pub trait Input: Send + Sync {
    /// Roughly, the memory that it takes.
    fn bytes(&self) -> usize;
}

/// What is to become of a row.
pub enum Verdict {
    Changed(Box<Change>),
    /// An interrupted run made this change, and it still holds. `is_saved` says that a later run would find
    /// it without its being saved again.
    Resumed {
        change: Box<Change>,
        is_saved: bool,
    },
    Unchanged,
    /// The row is left as it is, and reported with this cause.
    Bad(String),
}

pub struct Runner {
    pool: ThreadPool,
}

struct Batch<I> {
    inputs: Vec<I>,
    /// The positions of the slow inputs.
    slow: Vec<usize>,
}

impl Runner {
    pub fn new(threads: usize) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(threads.min(MAX_THREADS)).build();
        Ok(Self { pool: pool.map_err(|cause| anyhow!("cannot start a thread: {cause}"))? })
    }

    /// Gives `sink` each batch of inputs with the job's outputs, until reading or the sink fails.
    pub fn run<J: Job>(
        &self,
        job: &J,
        inputs: impl Iterator<Item = Result<J::Input>>,
        mut sink: impl FnMut(Vec<J::Input>, Vec<J::Output>) -> Result<()> + Send,
    ) -> Result<()> {
        let (mut inputs, threads) = (inputs.fuse(), self.pool.current_num_threads());
        let max_slow = threads * SLOW_EACH.min(job.max_slow());
        self.overlap(
            || Self::read(&mut inputs, |input| job.is_slow(input), max_slow),
            |batch| {
                let shares = batch.shares(threads).into_par_iter().with_max_len(1);
                let outputs = shares.map(|share| job.process(share)).reduce(Vec::new, joined);
                sink(mem::take(&mut batch.inputs), outputs)
            },
        )
    }

    /// Gives `sink` each batch of inputs as it is. It is for a command whose work is all in its sink, which then
    /// only gains that reading goes on meanwhile.
    pub fn feed<I: Input>(
        inputs: impl Iterator<Item = Result<I>>,
        mut sink: impl FnMut(&mut Vec<I>) -> Result<()> + Send,
    ) -> Result<()> {
        let (mut inputs, runner) = (inputs.fuse(), Self::new(1)?);
        runner.overlap(|| Self::read(&mut inputs, |_| false, 1), |batch| sink(&mut batch.inputs))
    }

    fn overlap<I: Input>(
        &self,
        mut read: impl FnMut() -> Result<Batch<I>>,
        mut consume: impl FnMut(&mut Batch<I>) -> Result<()> + Send,
    ) -> Result<()> {
        let mut batch = read()?;
        while !batch.inputs.is_empty() {
            let mut consumed = Ok(());
            // A table's reader cannot move to another thread, so the reading stays on this one.
            let next = self.pool.in_place_scope(|scope| {
                scope.spawn(|_| consumed = consume(&mut batch));
                read()
            });
            consumed?;
            batch = next?;
        }
        Ok(())
    }

    fn read<I: Input>(
        source: &mut impl Iterator<Item = Result<I>>,
        is_slow: impl Fn(&I) -> bool,
        max_slow: usize,
    ) -> Result<Batch<I>> {
        let (mut inputs, mut slow, mut bytes) = (Vec::new(), Vec::new(), 0);
        while inputs.len() < BATCH_INPUTS && slow.len() < max_slow && bytes < BATCH_BYTES {
            let Some(input) = source.next().transpose()? else { break };
            if is_slow(&input) {
                slow.push(inputs.len());
            }
            bytes += input.bytes();
            inputs.push(input);
        }
        Ok(Batch { inputs, slow })
    }
}

impl<I> Batch<I> {
    /// Splits the inputs into equal shares of work. There is at most one for each thread, which bounds the
    /// memory of the hashes under way.
    fn shares(&self, threads: usize) -> Vec<&[I]> {
        let Self { inputs, slow } = self;
        if slow.is_empty() {
            return inputs.chunks(inputs.len().div_ceil(threads)).collect();
        }
        let mut bounds = vec![0];
        bounds.extend(slow.iter().step_by(slow.len().div_ceil(threads)).skip(1));
        bounds.push(inputs.len());
        bounds.windows(2).map(|pair| &inputs[pair[0]..pair[1]]).collect()
    }
}

impl Input for Row {
    fn bytes(&self) -> usize {
        self.size()
    }
}

/// Outputs are large, so this moves as few of them as it can.
fn joined<T>(mut first: Vec<T>, mut second: Vec<T>) -> Vec<T> {
    if first.is_empty() {
        return second;
    }
    first.append(&mut second);
    first
}

/// The number of threads to work on, unless there is a reason for fewer.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its inputs are their own sizes, and each output is the number of slow inputs in its share.
    struct Counting;

    impl Input for usize {
        fn bytes(&self) -> usize {
            *self
        }
    }

    impl Job for Counting {
        type Input = usize;
        type Output = (usize, usize);

        fn process(&self, inputs: &[usize]) -> Vec<(usize, usize)> {
            let slow = inputs.iter().filter(|input| self.is_slow(input)).count();
            inputs.iter().map(|&input| (input, slow)).collect()
        }

        fn is_slow(&self, input: &usize) -> bool {
            *input < 3000 && input % 7 == 3
        }

        fn max_slow(&self) -> usize {
            2
        }
    }

    #[test]
    fn outputs_come_in_order_from_bounded_batches_and_shares() {
        let mut all = Vec::new();
        let sink = |inputs: Vec<usize>, outputs: Vec<(usize, usize)>| {
            assert!(inputs.len() <= BATCH_INPUTS);
            assert!(inputs[..inputs.len() - 1].iter().sum::<usize>() < BATCH_BYTES);
            assert!(outputs.iter().all(|&(_, slow)| slow <= 2));
            all.extend(outputs.into_iter().map(|(input, _)| input));
            Ok(())
        };
        Runner::new(3).unwrap().run(&Counting, (0..20_000).map(Ok), sink).unwrap();
        assert_eq!(all, Vec::from_iter(0..20_000));
    }

    #[test]
    fn an_error_of_the_reader_or_the_sink_ends_the_run() {
        let cut = (0..2000).map(Ok).chain([Err(anyhow!("cut"))]);
        assert_eq!(Runner::feed::<usize>(cut, |_| Ok(())).unwrap_err().to_string(), "cut");
        let endless = std::iter::repeat_with(|| Ok(1));
        let full = Runner::feed::<usize>(endless, |_| Err(anyhow!("full")));
        assert_eq!(full.unwrap_err().to_string(), "full");
    }
}
