//! Worker threads for login handlers: hashing off the async runtime, in bounded memory.

mod answer;
mod builder;
mod guard;
mod handle;
mod queue;
mod reply;
mod settings;
mod stats;
mod threads;
mod timer;
mod worker;

pub use builder::PoolBuilder;
pub use handle::PasswordPool;
pub use reply::Reply;
pub use stats::PoolStats;
