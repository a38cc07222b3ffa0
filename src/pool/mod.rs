//! Worker threads for login handlers: hashing off the async runtime, in bounded memory.
//!
//! One hash blocks its thread for tens of milliseconds and takes megabytes, so a server should not
//! run it in a handler. Put your encoder in a [`PasswordPool`], and await its calls. When too many
//! wait, it answers [`Busy`](crate::ErrorKind::Busy) at once.

mod answer;
mod builder;
mod handle;
mod lock;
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
