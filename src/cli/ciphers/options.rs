//! The options that name a cipher.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::Scheme;
use super::encoding::Encoding;
use crate::cli::secrets::keyrings::Master;
use crate::cli::secrets::passwords::PasswordSource;

#[derive(Clone, clap::Args)]
pub struct Options {
    /// The Spring scheme
    #[arg(long, value_enum, required_unless_present = "keyring")]
    pub scheme: Option<Scheme>,
    /// Use this keyring instead of a Spring scheme; the ciphertext is hex
    #[arg(long, value_name = "FILE", conflicts_with = "scheme")]
    pub keyring: Option<PathBuf>,
    #[command(flatten)]
    pub master: Master,
    /// What a keyring's value is bound to, such as its table, column and row
    #[arg(long, value_name = "TEXT")]
    pub context: Option<String>,
    /// Hex for the AES schemes; rsa-secret and config default to deadbeef. Base64 for Jasypt's --gcm
    #[arg(long)]
    pub(super) salt: Option<String>,
    /// Read the password from this file, not from SALTSPRING_PASSWORD
    #[arg(long, value_name = "FILE")]
    pub(super) password_file: Option<PathBuf>,
    /// An AES key as hex or base64, in place of the password and salt. Or an RSA key: PEM, DER,
    /// ssh-rsa, a certificate, or a PKCS#12, JKS or JCEKS keystore
    #[arg(long, value_name = "FILE")]
    pub(super) key: Option<PathBuf>,
    /// The bytes of AES-GCM's IV [default: 16]
    #[arg(long, value_name = "12|16")]
    pub(super) iv_length: Option<usize>,
    /// Pad RSA with OAEP, not PKCS#1 v1.5
    #[arg(long)]
    pub(super) oaep: bool,
    /// Use AES-GCM inside RSA, not AES-CBC; or jasypt-spring-boot's GCM mode
    #[arg(long)]
    pub(super) gcm: bool,
    /// The key in a keystore [default: its only one]
    #[arg(long)]
    pub(super) alias: Option<String>,
    /// Read that key's own password from this file, not from SALTSPRING_KEY_PASSWORD
    #[arg(long, value_name = "FILE")]
    pub(super) key_password_file: Option<PathBuf>,
    /// Jasypt's algorithm [default: PBEWITHHMACSHA512ANDAES_256; before 3.0 it was PBEWithMD5AndDES]
    #[arg(long, value_name = "NAME")]
    pub(super) algorithm: Option<String>,
    /// Jasypt's key-obtention-iterations [default: 1000]
    #[arg(long, value_name = "N")]
    pub(super) iterations: Option<u32>,
    /// Jasypt's IV generator [default: random for Java's own AES, else none]
    #[arg(long, value_enum)]
    pub(super) iv: Option<Iv>,
    /// The text of Jasypt's StringFixedIvGenerator
    #[arg(long, value_name = "TEXT", conflicts_with = "iv")]
    pub(super) fixed_iv: Option<String>,
    /// The text of Jasypt's StringFixedSaltGenerator
    #[arg(long, value_name = "TEXT")]
    pub(super) fixed_salt: Option<String>,
    /// Jasypt's ZeroSaltGenerator
    #[arg(long, conflicts_with = "fixed_salt")]
    pub(super) zero_salt: bool,
    /// The plaintext is not text, as with Jasypt's binary encryptors
    #[arg(long, requires = "scheme")]
    pub binary_plaintext: bool,
}

/// Where the bytes go, and in what form.
#[derive(clap::Args)]
pub struct Transfer {
    /// Take data of any size, in little memory; the ciphertext is raw bytes
    #[arg(long, requires = "keyring", conflicts_with = "scheme")]
    pub stream: bool,
    /// The ciphertext's form [default: the scheme's own]
    #[arg(long, value_enum, conflicts_with = "stream")]
    pub encoding: Option<Encoding>,
    /// Write this new file, which appears only when it is whole [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Iv {
    /// RandomIvGenerator
    Random,
    /// NoIvGenerator
    None,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Encrypt,
    Decrypt,
}

impl Options {
    pub fn context(&self) -> &str {
        self.context.as_deref().unwrap_or_default()
    }

    pub(super) fn keyring_path(&self) -> Result<&Path> {
        self.allow_only(&["context", "master-keyring"])?;
        self.keyring.as_deref().context("give --scheme or --keyring")
    }

    pub(super) fn password(&self) -> PasswordSource<'_> {
        let file = self.password_file.as_deref();
        PasswordSource {
            name: "password",
            flag: "--password-file",
            file,
            variable: "SALTSPRING_PASSWORD",
        }
    }

    pub(super) fn key_password(&self) -> PasswordSource<'_> {
        PasswordSource {
            name: "key's own password",
            flag: "--key-password-file",
            file: self.key_password_file.as_deref(),
            variable: "SALTSPRING_KEY_PASSWORD",
        }
    }

    /// Refuses every option but the `allowed` ones. One that was ignored would leave its user
    /// believing that it had protected something.
    pub fn allow_only(&self, allowed: &[&str]) -> Result<()> {
        let given = [
            ("context", self.context.is_some()),
            ("master-keyring", self.master.is_given()),
            ("algorithm", self.algorithm.is_some()),
            ("iterations", self.iterations.is_some()),
            ("iv", self.iv.is_some()),
            ("fixed-iv", self.fixed_iv.is_some()),
            ("fixed-salt", self.fixed_salt.is_some()),
            ("zero-salt", self.zero_salt),
            ("iv-length", self.iv_length.is_some()),
            ("salt", self.salt.is_some()),
            ("password-file", self.password_file.is_some()),
            ("key", self.key.is_some()),
            ("oaep", self.oaep),
            ("gcm", self.gcm),
            ("alias", self.alias.is_some()),
            ("key-password-file", self.key_password_file.is_some()),
        ];
        match given.iter().find(|(name, given)| *given && !allowed.contains(name)) {
            Some((name, _)) => bail!("--{name} does not apply here: leave it out"),
            None => Ok(()),
        }
    }
}
