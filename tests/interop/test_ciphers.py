"""Streams and encrypted keysets against Tink, and settings against Jasypt, in both directions.

The manual's Python also runs here, on a column that the command has encrypted.
"""

import hashlib
import io
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
import unittest
from base64 import b64decode, b64encode
from contextlib import closing
from pathlib import Path

import tink
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from tink import aead, secret_key_access, streaming_aead

aead.register()
streaming_aead.register()

Argument = str | bytes | Path


def ours(*arguments: Argument, stdin: bytes = b"") -> bytes:
    return subprocess.run([os.environ["SALTSPRING"], *arguments], input=stdin, capture_output=True, check=True).stdout


class Tink(unittest.TestCase):
    def setUp(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.keys, self.master, self.stream = folder / "keys", folder / "master", folder / "stream"

    def rotate(self, *options: Argument) -> None:
        ours("keyring", "promote", self.keys, ours("keyring", "add", self.keys, *options).strip(), *options)

    def assert_streams(self, keyset: tink.KeysetHandle, segment: int, *more: Argument) -> None:
        theirs = keyset.primitive(streaming_aead.StreamingAead)
        options: list[Argument] = ["--stream", "--keyring", self.keys, "--context", "file 1", *more]

        def read(stream: bytes, context: bytes = b"file 1") -> bytes:
            with theirs.new_decrypting_stream(io.BytesIO(stream), context) as reader:
                return reader.read()

        for length in 0, 1, segment - 56, segment - 55, 2 * segment - 72, 2 * segment + 5:
            data = os.urandom(length)
            stream = ours("encrypt", *options, stdin=data)
            self.assertTrue(read(stream) == data)
            self.assertRaises(tink.TinkError, read, stream, b"file 2")
            with theirs.new_encrypting_stream(self.stream.open("wb"), b"file 1") as writer:
                writer.write(data)
            self.assertTrue(ours("decrypt", *options, stdin=self.stream.read_bytes()) == data)

    def test_streams_with_our_keyset(self) -> None:
        ours("keyring", "new", "--stream", self.keys)
        self.rotate()
        self.assert_streams(tink.json_proto_keyset_format.parse(self.keys.read_text(), secret_key_access.TOKEN), 1 << 20)

    def test_streams_with_tinks_binary_keyset(self) -> None:
        keyset = tink.new_keyset_handle(streaming_aead.streaming_aead_key_templates.AES128_GCM_HKDF_4KB)
        self.keys.write_bytes(tink.proto_keyset_format.serialize(keyset, secret_key_access.TOKEN))
        self.assert_streams(keyset, 4096)
        self.rotate()
        self.assert_streams(tink.proto_keyset_format.parse(self.keys.read_bytes(), secret_key_access.TOKEN), 4096)

    def test_tink_reads_a_keyset_after_a_key_is_deleted(self) -> None:
        first = ours("keyring", "new", self.keys).strip()
        options: list[Argument] = ["--keyring", self.keys, "--encoding", "raw"]
        old = ours("encrypt", *options, stdin=b"old")
        self.rotate()
        for action in "disable", "delete":
            ours("keyring", action, self.keys, first)
        theirs = tink.json_proto_keyset_format.parse(self.keys.read_text(), secret_key_access.TOKEN).primitive(aead.Aead)
        self.assertEqual(theirs.decrypt(ours("encrypt", *options, stdin=b"new"), b""), b"new")
        self.assertRaises(tink.TinkError, theirs.decrypt, old, b"")

    def new_master(self) -> aead.Aead:
        ours("keyring", "new", self.master)
        keyset = tink.json_proto_keyset_format.parse(self.master.read_text(), secret_key_access.TOKEN)
        return keyset.primitive(aead.Aead)

    def test_tink_reads_our_encrypted_keyset(self) -> None:
        master = self.new_master()
        options: list[Argument] = ["--master-keyring", self.master]
        ours("keyring", "new", "--stream", self.keys, *options)
        self.rotate(*options)
        keyset = tink.json_proto_keyset_format.parse_encrypted(self.keys.read_text(), master, b"")
        self.assert_streams(keyset, 1 << 20, *options)

    def test_we_rotate_tinks_encrypted_keysets(self) -> None:
        master = self.new_master()
        options: list[Argument] = ["--master-keyring", self.master, "--master-context", "app"]
        for form in tink.proto_keyset_format, tink.json_proto_keyset_format:
            keyset = tink.new_keyset_handle(aead.aead_key_templates.AES256_GCM)
            old = keyset.primitive(aead.Aead).encrypt(b"old", b"")
            file = form.serialize_encrypted(keyset, master, b"app")
            is_text = isinstance(file, str)
            self.keys.write_bytes(file.encode() if is_text else file)
            self.rotate(*options)

            file = self.keys.read_text() if is_text else self.keys.read_bytes()
            theirs = form.parse_encrypted(file, master, b"app").primitive(aead.Aead)
            options_raw: list[Argument] = ["--keyring", self.keys, "--encoding", "raw", *options]
            self.assertEqual(theirs.decrypt(ours("encrypt", *options_raw, stdin=b"new"), b""), b"new")
            self.assertEqual(ours("decrypt", *options_raw, stdin=old), b"old")


class Manual(unittest.TestCase):
    """The page on encrypted columns, with its own settings, commands and Python."""

    PAGE = Path(__file__).resolve().parents[2] / "docs/field-encryption.md"
    USERS = [(41, "grace@example.com"), (42, "Ada@example.com"), (43, None), (44, " ADA@example.com\t")]
    FOUND = "Ada@example.com\n ADA@example.com\t\n"

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.db = self.enterContext(closing(sqlite3.connect(self.folder / "app.db", isolation_level=None)))
        self.db.execute("CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT, email_index TEXT)")
        self.db.executemany("INSERT INTO users (id, email) VALUES (?, ?)", self.USERS)
        self.sync_and_check = self.block("Encrypt a column that is in use", "bash")
        self.shell(self.block("Declare a column", "sh"))
        self.shell(self.sync_and_check)

    def block(self, heading: str, language: str) -> str:
        section = self.PAGE.read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
        (code,) = re.findall(f"```{language}\n(.*?)```", section, re.DOTALL)
        return str(code)

    def output(self, *command: str) -> str:
        path = f"{Path(os.environ['SALTSPRING']).resolve().parent}{os.pathsep}{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, "DATABASE_URL": "sqlite:app.db"}
        run = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        self.assertEqual(run.returncode, 0, run.stdout + run.stderr)
        return run.stdout

    def shell(self, script: str) -> None:
        self.output("bash", "-euo", "pipefail", "-c", script)

    def encrypt(self, more_settings: str = "") -> None:
        settings = self.folder / "saltspring.toml"
        settings.write_text(settings.read_text().replace('stage = "read"', 'stage = "write"') + more_settings)
        self.shell(self.sync_and_check)

    def search(self) -> str:
        return self.output(sys.executable, "-c", self.block("Read a column from another language", "python"))

    def test_python_finds_and_opens_rows_before_and_after_a_rotation(self) -> None:
        self.encrypt()
        self.assertEqual(self.search(), self.FOUND)
        # The rotation ends by deleting the first key, so only values that `sync` has moved can open.
        self.shell(self.block("Rotation", "sh").replace("# Here come `sync` and `check`.", self.sync_and_check))
        self.assertEqual(self.search(), self.FOUND)

    def test_python_takes_the_padding_off(self) -> None:
        self.encrypt("pad = 32\n")
        lengths = self.db.execute("SELECT DISTINCT length(email) FROM users WHERE email IS NOT NULL").fetchall()
        self.assertEqual(len(lengths), 1)
        self.assertEqual(self.search(), self.FOUND)


class Jasypt(unittest.TestCase):
    PASSWORD = "it's a $password"
    PLAINTEXT = "jdbc:Größe-密-🔑"

    def theirs(self, action: str, text: str, settings: list[str]) -> str:
        tool = f"org.jasypt.intf.cli.JasyptPBEString{action}CLI"
        command = ["java", "-cp", "/usr/share/java/jasypt.jar:/usr/share/java/bcprov.jar", tool, f"input={text}", f"password={self.PASSWORD}"]
        run = subprocess.run(
            [*command, "verbose=false", *settings], capture_output=True, check=True, env={**os.environ, "LC_ALL": "C.UTF-8"}
        )
        return run.stdout.decode().strip()

    def test_both_directions(self) -> None:
        password = Path(self.enterContext(tempfile.TemporaryDirectory())) / "password"
        password.write_text(self.PASSWORD)
        for algorithm, iterations, iv, encoding in [
            ("PBEWITHHMACSHA512ANDAES_256", 1000, "random", "base64"),
            ("PBEWITHHMACSHA384ANDAES_256", 7, "random", "hex"),
            ("PBEWITHHMACSHA224ANDAES_128", 1000, "random", "base64"),
            ("PBEWithMD5AndDES", 1000, "none", "base64"),
            ("PBEWithMD5AndDES", 1000, "random", "base64"),
            ("PBEWithMD5AndTripleDES", 33, "none", "hex"),
            ("PBEWithSHA1AndDESede", 1000, "none", "base64"),
            ("PBEWITHSHA256AND128BITAES-CBC-BC", 5, "none", "base64"),
            ("PBEWITHSHA256AND256BITAES-CBC-BC", 1000, "random", "base64"),
        ]:
            options: list[Argument] = ["--scheme", "jasypt", "--password-file", password, "--algorithm", algorithm]
            options += ["--iterations", str(iterations), "--iv", iv, "--encoding", encoding]
            settings = [
                f"algorithm={algorithm}",
                f"keyObtentionIterations={iterations}",
                f"ivGeneratorClassName=org.jasypt.iv.{'Random' if iv == 'random' else 'No'}IvGenerator",
                f"stringOutputType={'hexadecimal' if encoding == 'hex' else 'base64'}",
            ]
            if algorithm.endswith("-BC"):
                settings.append("providerClassName=org.bouncycastle.jce.provider.BouncyCastleProvider")
            with self.subTest(settings=settings):
                value = ours("encrypt", *options, stdin=self.PLAINTEXT.encode()).decode().strip()
                self.assertEqual(self.theirs("Decryption", value[len("ENC(") : -1], settings), self.PLAINTEXT)
                value = f"ENC({self.theirs('Encryption', self.PLAINTEXT, settings)})"
                self.assertEqual(ours("decrypt", *options, stdin=value.encode()).decode(), self.PLAINTEXT)

    def test_gcm_and_rsa_modes_against_the_calls_that_jasypt_spring_boot_makes(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        plaintext, salt, iv = (self.PLAINTEXT * 8).encode(), os.urandom(20), os.urandom(12)
        key = hashlib.pbkdf2_hmac("sha256", self.PASSWORD.encode(), salt[:16], 1000)
        private = rsa.generate_private_key(65537, 2048)
        der = private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
        for name, data in [("password", self.PASSWORD.encode()), ("aes", b64encode(key)), ("rsa", b64encode(der))]:
            (folder / name).write_bytes(data)
        gcm = (iv + AESGCM(key).encrypt(iv, plaintext, None), lambda value: AESGCM(key).decrypt(value[:12], value[12:], None))
        block = (private.public_key().encrypt(plaintext, PKCS1v15()), lambda value: private.decrypt(value, PKCS1v15()))
        for options, (theirs, decrypt) in [
            (["--gcm", "--key", f"{folder}/aes"], gcm),
            (["--gcm", "--password-file", f"{folder}/password", "--salt", b64encode(salt).decode()], gcm),
            (["--key", f"{folder}/rsa"], block),
        ]:
            with self.subTest(options=options):
                options = ["--scheme", "jasypt", *options]
                self.assertEqual(ours("decrypt", *options, stdin=b"ENC(%s)" % b64encode(theirs)), plaintext)
                self.assertEqual(decrypt(b64decode(ours("encrypt", *options, stdin=plaintext).strip()[4:-1])), plaintext)


if __name__ == "__main__":
    unittest.main()
