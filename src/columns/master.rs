//! Where a key comes from, and the master key that it may be encrypted under.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;

use super::encoding::Decoded;
use crate::encrypt::{BytesEncryptor, Keyring, Keyset};
use crate::keygen::SecretKey;
use crate::secret::{self, Secret};
use crate::{Error, ErrorKind, Result, codec};

const TENANT: &str = "{tenant}";
const MAX_TENANT_LENGTH: usize = 128;

/// A key as the settings name it.
#[derive(Clone)]
pub(crate) struct KeySource {
    /// The setting's path. Errors give this and not the name, which may be a secret that is in the wrong place.
    pub setting: String,
    /// A file's path or a variable's name, which may hold `{tenant}`.
    pub name: String,
    pub location: Location,
}

#[derive(Clone)]
pub(crate) enum Location {
    /// The path starts from this folder.
    File(PathBuf),
    Variable,
    Literal(Secret),
}

#[derive(Clone)]
pub(crate) enum Master {
    /// It is read at each use, so that its own rotation needs no restart.
    Keyring(KeySource),
    /// A program and its arguments, which run in a folder.
    Command(Vec<String>, PathBuf),
}

impl KeySource {
    /// A key that is only ever inserted, under this name.
    pub(crate) fn inserted(name: &str) -> Self {
        let location = Location::Literal(Secret::default());
        Self { setting: name.to_owned(), name: name.to_owned(), location }
    }

    pub(crate) fn is_per_tenant(&self) -> bool {
        self.name.contains(TENANT)
    }

    /// The source of one tenant's key. Its text can name nothing but a file in the same folder.
    pub(crate) fn of(&self, tenant: Option<&str>) -> Result<Self> {
        let Some(tenant) = tenant.filter(|_| self.is_per_tenant()) else { return Ok(self.clone()) };
        if !is_safe(tenant) {
            return Err(Error::new(
                ErrorKind::KeyUnavailable,
                "a tenant must be 1 to 128 letters, digits, `-`, `_` and `.`, and not begin with `.`",
            ));
        }
        Ok(Self {
            setting: format!("{} of the tenant {tenant}", self.setting),
            name: self.name.replace(TENANT, tenant),
            location: self.location.clone(),
        })
    }

    /// Whether this source has that name, for any tenant.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        let Some(start) = self.name.find(TENANT) else { return self.name == name };
        let rest = name.get(start..).unwrap_or_default();
        let mut tenants = (1..=rest.len()).filter_map(|end| rest.get(..end));
        tenants.any(|tenant| is_safe(tenant) && self.name.replace(TENANT, tenant) == name)
    }

    /// The key's file, or `None` if there is no such file or variable.
    pub(crate) fn find(&self) -> Result<Option<Secret>> {
        match &self.location {
            Location::Literal(text) => Ok(Some(text.clone())),
            Location::Variable => {
                Ok(std::env::var_os(&self.name).map(|text| text.into_encoded_bytes().into()))
            }
            Location::File(folder) => match secret::read_file(&folder.join(&self.name)) {
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
                read => read.map(Some).map_err(|cause| {
                    self.blame(Error::key(format!("its file cannot be read: {cause}")))
                }),
            },
        }
    }

    pub(crate) fn read(&self) -> Result<Secret> {
        self.find()?.ok_or_else(|| {
            self.blame(Error::new(ErrorKind::KeyUnavailable, "there is no such file or variable"))
        })
    }

    pub(crate) fn blame(&self, error: Error) -> Error {
        error.after(&self.setting)
    }
}

fn is_safe(tenant: &str) -> bool {
    (1..=MAX_TENANT_LENGTH).contains(&tenant.len())
        && !tenant.starts_with('.')
        && tenant.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}

impl Master {
    /// Opens a keyring's file. With a master, one in the clear is refused, or else anyone who can write the
    /// file could choose the keys.
    pub(crate) fn keyring(master: Option<&Self>, file: &[u8]) -> Result<Keyring> {
        Keyring::from_keyset(match master {
            Some(master) => Keyset::parse_encrypted(file, master)?,
            None if Keyset::is_encrypted(file) => {
                return Err(Error::key("the keyset is encrypted: name its `master` under [keys]"));
            }
            None => Keyset::parse(file)?,
        })
    }

    /// Opens an index key's file, which holds the key as hex or base64, or else the hex of the master's
    /// ciphertext of its bytes.
    pub(crate) fn index_key(master: Option<&Self>, file: &[u8]) -> Result<SecretKey> {
        match (SecretKey::from_file(file), master) {
            (Ok(key), None) if key.seems_encrypted() => {
                Err(Error::key("the key is encrypted: name its `master` under [keys]"))
            }
            (key, None) => key,
            // No ciphertext of a key is as short as the key.
            (Ok(key), _) if key.len() == 32 => Ok(key),
            (_, Some(master)) => {
                let ciphertext = codec::from_hex(codec::file_text(file).trim());
                let key = master.decrypt(ciphertext.as_deref().unwrap_or(file));
                let key = Secret::from(key.map_err(|e| e.after("the master does not open it"))?);
                // The master may have been given the key's file, and not its bytes.
                let in_file = SecretKey::from_file(&key).ok().filter(|key| key.len() >= 32);
                in_file.map_or_else(|| SecretKey::from_bytes(&key), Ok)
            }
        }
    }

    /// The contents of a file that holds `key` under this master.
    pub(crate) fn index_key_file(&self, key: &SecretKey) -> Result<String> {
        let file = codec::hex(&self.encrypt(key)?);
        if !Self::index_key(Some(self), file.as_bytes())?.is_same(key) {
            return Err(Error::key(
                "the master must authenticate, which makes a ciphertext longer than its key",
            ));
        }
        Ok(file)
    }

    /// The master's own file, if it has one.
    pub(crate) fn path(&self) -> Option<PathBuf> {
        let Self::Keyring(KeySource { name, location: Location::File(folder), .. }) = self else {
            return None;
        };
        Some(folder.join(name))
    }

    fn open_keyring(source: &KeySource) -> Result<Keyring> {
        let keyset = Keyset::parse(&*source.read()?);
        keyset.and_then(Keyring::from_keyset).map_err(|error| source.blame(error))
    }
}

impl BytesEncryptor for Master {
    /// The ciphertext is opened again, as a script that prints something else would lose the keys.
    fn encrypt(&self, plaintext: &[u8]) -> Result<Vec<u8>> {
        let ciphertext = match self {
            Self::Keyring(source) => return Self::open_keyring(source)?.encrypt(plaintext),
            Self::Command(words, folder) => run(words, folder, "encrypt", plaintext)?,
        };
        let shows =
            |bytes: &[u8]| bytes.windows(plaintext.len().max(1)).any(|part| part == plaintext);
        let shows_keys = shows(&ciphertext) || shows(Decoded::new(&ciphertext).bytes());
        if shows_keys || Secret::from(self.decrypt(&ciphertext)?) != plaintext.into() {
            return Err(Error::key(
                "the master's command must print only a ciphertext for `encrypt`, and only the same \
                 bytes again for `decrypt`",
            ));
        }
        Ok(ciphertext.into_vec())
    }

    fn decrypt(&self, ciphertext: &[u8]) -> Result<Vec<u8>> {
        match self {
            Self::Keyring(source) => Self::open_keyring(source)?.decrypt(ciphertext),
            Self::Command(words, folder) => {
                run(words, folder, "decrypt", ciphertext).map(Secret::into_vec)
            }
        }
    }
}

/// Runs the master's command without a shell. What it says on standard error reaches the user as it is.
fn run(words: &[String], folder: &Path, action: &str, input: &[u8]) -> Result<Secret> {
    let failed = |cause: String| {
        Error::new(ErrorKind::System, format!("the master's command failed to {action}: {cause}"))
    };
    let (program, arguments) = words.split_first().ok_or_else(|| failed("it is empty".into()))?;
    // A bare name is looked for on the PATH, and any other starts from the settings' folder.
    let is_path = Path::new(program).components().count() > 1;
    let mut child = Command::new(if is_path { folder.join(program) } else { program.into() })
        .args(arguments)
        .arg(action)
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|cause| failed(cause.to_string()))?;
    let (stdin, stdout) = (child.stdin.take(), child.stdout.take());
    // The command may print before it has read all, so both pipes are served at once. If it stops reading, its
    // exit status says why.
    let output = thread::scope(|scope| {
        scope.spawn(move || stdin.map(|mut stdin| stdin.write_all(input)));
        stdout.map_or(Ok(Secret::default()), |mut stdout| secret::read_all(stdout.by_ref()))
    });
    let status = child.wait().map_err(|cause| failed(cause.to_string()))?;
    let output = output.map_err(|cause| failed(format!("its output: {cause}")))?;
    if status.success() { Ok(output) } else { Err(failed(status.to_string())) }
}
