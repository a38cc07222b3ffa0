//! A scratch folder to run the command in.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub struct Shell {
    folder: tempfile::TempDir,
    variables: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Shell {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), variables: Vec::new() }
    }

    pub fn export(&mut self, name: &'static str, value: &str) {
        self.variables.push((name, value.to_owned()));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Gives a change's old value, decrypted with the keyring `k` if it is plain text.
    pub fn old(&self, change: &crate::common::Row) -> String {
        if change.0["encrypted"] != true {
            return change.text("old").to_owned();
        }
        let keyring = saltspring::encrypt::Keyring::from_file(self.path("k")).unwrap();
        let context = format!("saltspring change v1:{}", change.text("id"));
        String::from_utf8(
            keyring.decrypt_with_context(&change.hex("old"), context.as_bytes()).unwrap(),
        )
        .unwrap()
    }

    /// Makes the command for `line`, which is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_saltspring"));
        command.args(line.split(' ')).current_dir(&self.folder);
        command.env_remove("SALTSPRING_PASSWORD").env_remove("SALTSPRING_KEY_PASSWORD");
        command.envs(self.variables.iter().cloned());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str, stdin: impl AsRef<[u8]>) -> Run {
        let mut child = self.command(line).spawn().unwrap();
        // The command may fail before it reads.
        let _ = child.stdin.take().unwrap().write_all(stdin.as_ref());
        let output = child.wait_with_output().unwrap();
        Run {
            code: output.status.code().unwrap(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Runs a script that must succeed, and gives what it prints.
    #[cfg(unix)]
    pub fn bash(&self, script: &str) -> String {
        let folder = std::path::Path::new(env!("CARGO_BIN_EXE_saltspring")).parent().unwrap();
        let output = Command::new("bash")
            .args(["-euo", "pipefail", "-c", script])
            .env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()))
            .current_dir(self.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn assert_private(&self, name: &str) {
        let metadata = self.path(name).metadata().unwrap();
        #[cfg(unix)]
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&metadata) & 0o777, 0o600);
        assert!(metadata.is_file());
    }
}

impl Run {
    /// Checks the exit status, and gives the output less its line end.
    #[track_caller]
    pub fn exits(&self, code: i32) -> String {
        assert_eq!(self.code, code, "{}", self.stderr);
        String::from_utf8_lossy(&self.stdout).trim_end_matches('\n').to_owned()
    }

    #[track_caller]
    pub fn fails(&self, words: &str) {
        assert_eq!(self.exits(2), "");
        assert!(self.stderr.contains(words), "{:?} lacks {words:?}", self.stderr);
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.stdout).unwrap_or_else(|_| panic!("{self:?}"))
    }
}
