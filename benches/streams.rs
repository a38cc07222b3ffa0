//! 10 GiB through the command and its peers, by pipes, and the library beside the bare cipher.
//! Needs Linux, GNU time, `age`, and a Python with Tink, named by `PYTHON` (default `python3`).

mod measure;

use std::hint::black_box;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::Command;

use measure::{pairs, seconds, verdict};
use saltspring::encrypt::{AesGcmBytesEncryptor, BytesEncryptor, StreamKeyring};

const GIB: usize = 10;
const SEGMENT: usize = 1 << 20;
const COMMAND: &str = env!("CARGO_BIN_EXE_saltspring");

fn main() -> io::Result<()> {
    if std::env::args().any(|argument| argument == "--bare-filter") {
        return bare_filter();
    }
    in_memory();
    let folder = tempfile::tempdir()?;
    through_pipes(folder.path())?;
    whole_values(folder.path());
    Ok(())
}

/// AES-256-GCM of a whole segment in one call, by the back end that the command uses. benches/peers
/// holds that call against AWS-LC's own.
fn bare_cipher() -> impl Fn(&[u8]) -> Vec<u8> {
    let cipher = AesGcmBytesEncryptor::with_key(&[1; 32]).unwrap().with_iv_length(12).unwrap();
    move |body| black_box(cipher.encrypt(body).unwrap())
}

/// The least that any filter does: read, encrypt, write.
fn bare_filter() -> io::Result<()> {
    #[cfg(target_os = "linux")]
    rustix::pipe::fcntl_setpipe_size(io::stdin(), SEGMENT)?;
    let mut output = std::fs::File::options().write(true).open("/dev/stdout")?;
    let (encrypt, mut buffer) = (bare_cipher(), vec![0; SEGMENT]);
    for _ in 0..GIB << 10 {
        io::stdin().read_exact(&mut buffer)?;
        output.write_all(&encrypt(&buffer))?;
    }
    Ok(())
}

/// Each side encrypts 10 GiB in all, as 20 pairs.
fn in_memory() {
    let (keyring, encrypt) = (StreamKeyring::generate().unwrap(), bare_cipher());
    let (piece, buffer, segments) = (vec![1; 64 << 10], vec![1; SEGMENT], (GIB << 10) / 20);
    let stream = || {
        let mut writer = keyring.writer(io::sink(), b"").unwrap();
        (0..segments * SEGMENT / piece.len())
            .for_each(|_| writer.write_all(black_box(&piece)).unwrap());
        writer.finish().unwrap()
    };
    let times = pairs(20, stream, || (0..segments).for_each(|_| drop(encrypt(&buffer))));
    let (ours, bare, ratio) = (times.first * 20.0, times.second * 20.0, times.ratio);
    println!(
        "in memory: writer {ours:.2} s, bare cipher {bare:.2} s, ratio {ratio:.2}: {}",
        verdict(ratio <= 1.3)
    );
}

fn through_pipes(folder: &Path) -> io::Result<()> {
    run(folder, &format!("'{COMMAND}' keyring new --stream files; age-keygen -o age 2> /dev/null"));
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    let tink = format!("'{python}' '{}/benches/tink_stream.py'", env!("CARGO_MANIFEST_DIR"));
    let ours = |action| format!("'{COMMAND}' {action} --stream --keyring files");
    let feed = format!("dd if=/dev/zero bs=1M count={} status=none", GIB << 10);

    let bare = format!("{feed} | '{}' --bare-filter", std::env::current_exe()?.display());
    let encrypt = format!("{feed} | {}", ours("encrypt"));
    let times = pairs(3, || run(folder, &encrypt), || run(folder, &bare));
    let (ours_time, bare, ratio) = (times.first, times.second, times.ratio);
    println!(
        "by pipes: command {ours_time:.2} s, bare cipher {bare:.2} s, ratio {ratio:.2}: {}",
        verdict(ratio <= 1.3)
    );

    let mut rows = Vec::new();
    for (name, encrypt, decrypt) in [
        ("saltspring", ours("encrypt"), ours("decrypt")),
        ("age", "age -e -i age".into(), "age -d -i age".into()),
        ("Tink for Python", format!("{tink} encrypt files"), format!("{tink} decrypt files")),
    ] {
        let (one_way, encrypting) = timed(folder, &format!("{feed} | {PEAK} {encrypt}"));
        let (both_ways, decrypting) =
            timed(folder, &format!("{feed} | {encrypt} | {PEAK} {decrypt}"));
        println!(
            "{name}: encrypt {one_way:.1} s, {encrypting:.1} MiB; encrypt | decrypt {both_ways:.1} s, {decrypting:.1} MiB"
        );
        rows.push((one_way, both_ways, encrypting.max(decrypting)));
    }
    let is_fastest = rows[1..].iter().all(|peer| rows[0].0 < peer.0 && rows[0].1 < peer.1);
    println!("fastest: {}; under 20 MiB: {}", verdict(is_fastest), verdict(rows[0].2 < 20.0));
    Ok(())
}

/// Peak memory without `--stream`, as a multiple of the plaintext's size.
fn whole_values(folder: &Path) {
    const MIB: f64 = 100.0;
    run(folder, &format!("'{COMMAND}' keyring new values; echo password > password"));
    let rsa = format!("--key '{}/tests/keys/pkcs1.pem' --scheme", env!("CARGO_MANIFEST_DIR"));
    let password = "--password-file password --scheme";
    for (name, options) in [
        ("keyring", "--keyring values".to_owned()),
        ("stronger", format!("{password} stronger --salt 00")),
        ("config", format!("{password} config")),
        ("jasypt", format!("{password} jasypt")),
        ("rsa-secret", format!("{rsa} rsa-secret")),
        ("config with RSA", format!("{rsa} config")),
    ] {
        let command = |action| format!("{PEAK} '{COMMAND}' {action} {options} 2> /dev/null");
        let encrypting =
            timed(folder, &format!("head -c {MIB}M /dev/zero | {} > value", command("encrypt"))).1;
        let decrypting = timed(folder, &format!("cat value | {}", command("decrypt"))).1;
        println!(
            "{name}, whole: encrypt {:.1} times its size, decrypt {:.1}",
            encrypting / MIB,
            decrypting / MIB
        );
    }
}

/// A prefix for the one command of a pipeline whose peak memory is wanted.
const PEAK: &str = "/usr/bin/time -f %M -o peak";

/// Runs a pipeline, and gives its seconds and its peak memory in MiB.
fn timed(folder: &Path, pipeline: &str) -> (f64, f64) {
    let time = seconds(|| run(folder, pipeline));
    let kib: f64 = std::fs::read_to_string(folder.join("peak")).unwrap().trim().parse().unwrap();
    (time, kib / 1024.0)
}

fn run(folder: &Path, script: &str) {
    let mut bash = Command::new("bash");
    bash.args(["-eo", "pipefail", "-c", &format!("exec > /dev/null; {script}")])
        .current_dir(folder);
    assert!(bash.status().unwrap().success(), "{script}");
}
