//! The flags that `check` and `sync` share: a database, and the settings that declare its columns.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::Settings;
use crate::cli::jobs::live::{LiveColumn, Server};
use crate::cli::tables::databases::Address;
use crate::cli::tables::location::{Database, URL_START};
use crate::cli::tables::rows::Shard;

#[derive(clap::Args)]
pub struct DeclaredFlags {
    /// A postgres:, mysql:, mariadb: or sqlite: URL, env:NAME for a variable that holds one, or a
    /// SQLite file. A password comes from that variable, or from SALTSPRING_DB_PASSWORD
    #[arg(value_name = "URL")]
    database: PathBuf,
    /// The service's settings file, which declares the columns
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// Take only the column that is declared under this name; give it again for several
    #[arg(long = "column", value_name = "NAME")]
    columns: Vec<String>,
    /// Take only part K of N, split by id; K runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Connect to a server that is not verified, unless the address itself asks for a check
    #[arg(long)]
    insecure_connection: bool,
}

impl DeclaredFlags {
    /// Loads the settings and the keys, and finds each chosen column in the database. No row is read yet.
    pub fn open(&self) -> Result<(Settings, Vec<LiveColumn>)> {
        let database = Database::named_by(&self.database)?
            .with_context(|| format!("the database is not a SQLite file, so it {URL_START}"))?;
        let server = Server {
            address: Address::of(&database, self.insecure_connection)?,
            path: self.database.clone(),
            is_insecure: self.insecure_connection,
            shard: self.shard,
        };
        let settings = Settings::from_file(&self.settings)?;
        let declared = &settings.columns;
        ensure!(
            !declared.declarations.is_empty(),
            r#"the settings declare no column: add one, such as [columns."users.email"]"#
        );
        self.columns.iter().try_for_each(|name| declared.find(name).map(drop))?;
        let columns = LiveColumn::open_all(&server, declared, &self.columns)?;
        Ok((settings, columns))
    }

    pub fn has_shard(&self) -> bool {
        self.shard.is_some()
    }
}
