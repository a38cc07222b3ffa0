//! Encrypted columns that the settings file declares. Needs the features `keyring` and `serde`.
//!
//! The file says once what each column is, and how far it has come. A service stores, opens and looks up
//! values through a [`Column`], and the command's `sync` and `check` read the same declaration.
//!
//! ```
//! use saltspring::{Settings, encrypt::Keyring, keygen::SecretKey};
//!
//! let settings = Settings::from_toml(r#"
//!     keys = { keyring = { file = "keys.json" } }
//!
//!     [columns."users.email"]
//!     was = "plain"
//!     stage = "write"
//!     index = [{ column = "email_index", key = { file = "index.key" }, form = ["lowercase"] }]
//! "#)?;
//! // These stand in for the two files.
//! settings.keys().insert_keyring("keys.json", Keyring::generate()?)?;
//! settings.keys().insert_index_key("index.key", SecretKey::generate()?)?;
//!
//! let email = settings.column::<String>("users.email")?;
//! let stored = email.store(42, "Ada@example.com")?;
//! assert_eq!(email.open(42, &stored.value)?, "Ada@example.com");
//! assert_eq!(email.open(43, "grace@example.com")?, "grace@example.com");
//! assert!(email.open(43, &stored.value).is_err());
//! assert_eq!(email.lookup("ada@example.com")?, String::try_from(&stored.indexes[0])?);
//! # Ok::<(), saltspring::Error>(())
//! ```

mod cell;
mod column;
pub(crate) mod context;
pub(crate) mod declaration;
pub(crate) mod encoding;
pub(crate) mod keys;
pub(crate) mod master;
pub(crate) mod old_scheme;
pub(crate) mod plaintext;

pub use cell::{AsCell, Cell};
pub use column::{Column, ColumnValue, RowId, Stored};
pub use keys::Keys;
