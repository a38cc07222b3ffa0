//! The options that say how stored values are read and written.

use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::Settings;
use crate::password::{DelegatingBuilder, DelegatingPasswordEncoder, Sealing, with_salt};

use crate::cli::secrets::keyrings::Master;
use crate::cli::terminal::paste::Command;

#[derive(clap::Args)]
#[group(id = "setup", multiple = true, args = ["settings", "keyring"])]
pub struct Setup {
    /// The service's settings file: read and write only what it does [default: read every format]
    #[arg(long, value_name = "FILE")]
    pub settings: Option<PathBuf>,
    /// The keyring of sealed hashes and of changes that were made from plain text, unless the settings name one
    #[arg(long, value_name = "FILE")]
    pub keyring: Option<PathBuf>,
    #[command(flatten)]
    master: Master,
}

impl Setup {
    /// Builds the encoder. Without settings, it reads every known format and writes what
    /// `recommended()` does.
    pub fn encoder(&self) -> Result<DelegatingPasswordEncoder> {
        Ok(self.builder(any_format())?.build()?)
    }

    /// Adds these options to `command`.
    pub fn pass_on(&self, command: Command) -> Command {
        let command = command.option("--settings", self.settings.as_ref());
        self.master.pass_on(command.option("--keyring", self.keyring.as_ref()))
    }

    /// Adds to `command` the options that name the keyring.
    pub fn pass_on_keyring(&self, command: Command) -> Command {
        match &self.keyring {
            Some(path) => self.master.pass_on(command.option("--keyring", Some(path))),
            None => command.option("--settings", self.settings.as_ref()),
        }
    }

    /// Gives the settings file's builder, or else `default`.
    pub fn builder(&self, default: DelegatingBuilder) -> Result<DelegatingBuilder> {
        let builder = match &self.settings {
            Some(path) => {
                let settings = Settings::from_file(path)?;
                if settings.has_keyring() && self.keyring.is_some() {
                    bail!("the settings name a keyring already: leave out --keyring");
                }
                settings.encoder().to_builder()
            }
            None => default,
        };
        Ok(match &self.keyring {
            Some(path) => builder.sealing(self.master.keyring(path)?, Sealing::Write),
            None if self.master.is_given() => bail!("--master-keyring needs --keyring"),
            None => builder,
        })
    }
}

/// Joins a value with the salt from another column, if it has one, into the text that the encoder
/// reads.
pub fn joined(value: &str, salt: Option<&str>) -> String {
    salt.map_or_else(|| value.to_owned(), |salt| with_salt(value, salt))
}

/// Reads every format that its text identifies.
pub fn any_format() -> DelegatingBuilder {
    DelegatingPasswordEncoder::builder().allow_weak_ids().allow_foreign_formats()
}
