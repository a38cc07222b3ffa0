"""Fresh data from other implementations, in both directions. `.ci/run` installs them."""

import os
import secrets
import subprocess
import tempfile
import unittest
from collections.abc import Callable, Iterable
from pathlib import Path

import argon2
import tink
from django import conf
from django.contrib.auth import hashers
from passlib import hash as passlib
from tink import aead, secret_key_access
from werkzeug.security import generate_password_hash

Argument = str | bytes | Path

PASSWORDS = ["pw", f" it's {secrets.token_hex(8)} $ü密🔑 ", "x" * 70]


def run(*command: Argument, stdin: bytes = b"", check: bool = True) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(command, input=stdin, capture_output=True, check=check)


def ours(*arguments: Argument, stdin: bytes = b"") -> bytes:
    return run(os.environ["SALTSPRING"], *arguments, stdin=stdin).stdout


class Hashes(unittest.TestCase):
    def assert_read(self, make: Callable[[str], str]) -> None:
        for password in PASSWORDS:
            stored = make(password)
            with self.subTest(stored=stored):
                verify = [os.environ["SALTSPRING"], "verify", stored]
                codes = [run(*verify, stdin=p.encode(), check=False).returncode for p in (password, "?" + password)]
                self.assertEqual(codes, [0, 1])

    def test_htpasswd(self) -> None:
        for flag in "-B", "-m", "-s", "-2", "-5":
            self.assert_read(lambda p: run("htpasswd", "-ni", flag, "u", stdin=p.encode()).stdout.decode().strip()[2:])

    def test_mkpasswd(self) -> None:
        for method in "yescrypt scrypt bcrypt bcrypt-a sha512crypt sha256crypt md5crypt".split():
            self.assert_read(lambda p: run("mkpasswd", "-s", "-m", method, stdin=p.encode()).stdout.decode().strip())

    def test_django(self) -> None:
        conf.settings.configure()
        for name in "PBKDF2 PBKDF2SHA1 Argon2 BCrypt BCryptSHA256 Scrypt MD5".split():
            hasher = getattr(hashers, name + "PasswordHasher")()
            self.assert_read(lambda p: hasher.encode(p, hasher.salt()))

    def test_werkzeug(self) -> None:
        for method in "scrypt", "pbkdf2", "pbkdf2:sha512:1000", "pbkdf2:sha1:1000":
            self.assert_read(lambda p: generate_password_hash(p, method))

    def test_passlib(self) -> None:
        names = """pbkdf2_sha1 pbkdf2_sha256 pbkdf2_sha512 bcrypt_sha256 scrypt phpass apr_md5_crypt sha256_crypt
            ldap_sha1 ldap_salted_sha1 ldap_salted_sha256 ldap_salted_sha512 ldap_md5_crypt"""
        for name in names.split():
            self.assert_read(getattr(passlib, name).hash)

    def test_argon2_cffi_accepts_ours(self) -> None:
        for password in PASSWORDS:
            stored = ours("hash", stdin=password.encode()).decode().strip().removeprefix("{argon2}")
            self.assertTrue(argon2.PasswordHasher().verify(stored, password))

    def test_htpasswd_accepts_ours(self) -> None:
        for password in PASSWORDS:
            stored = ours("hash", "--id", "bcrypt", stdin=password.encode()).removeprefix(b"{bcrypt}")
            with tempfile.NamedTemporaryFile() as file:
                Path(file.name).write_bytes(b"u:" + stored)
                verify = ["htpasswd", "-vi", file.name, "u"]
                codes = [run(*verify, stdin=p.encode(), check=False).returncode for p in (password, "wrong")]
                self.assertEqual(codes, [0, 3])


class Tink(unittest.TestCase):
    def setUp(self) -> None:
        aead.register()
        self.file = Path(self.enterContext(tempfile.TemporaryDirectory())) / "keys.json"

    def assert_both_directions(self, older: Iterable[bytes] = ()) -> bytes:
        keyset = tink.json_proto_keyset_format.parse(self.file.read_text(), secret_key_access.TOKEN)
        theirs = keyset.primitive(aead.Aead)
        options: list[Argument] = ["--keyring", self.file, "--context", "row 1"]
        value = bytes.fromhex(ours("encrypt", *options, stdin=b"\0data\xff").decode())
        for ciphertext in [value, *older]:
            self.assertEqual(theirs.decrypt(ciphertext, b"row 1"), b"\0data\xff")
        self.assertRaises(tink.TinkError, theirs.decrypt, value, b"row 2")
        self.assertEqual(ours("decrypt", *options, stdin=theirs.encrypt(b"data", b"row 1").hex().encode()), b"data")
        return value

    def rotate(self) -> None:
        ours("keyring", "promote", self.file, ours("keyring", "add", self.file).strip())
        ours("keyring", "disable", self.file, ours("keyring", "add", self.file).strip())

    def test_tink_reads_our_keyset_and_ciphertexts(self) -> None:
        ours("keyring", "new", self.file)
        old = self.assert_both_directions()
        self.rotate()
        self.assert_both_directions([old])

    def test_we_read_and_rotate_tinks_keysets(self) -> None:
        for name in "AES128_GCM", "AES256_GCM", "AES256_GCM_RAW":
            keyset = tink.new_keyset_handle(getattr(aead.aead_key_templates, name))
            self.file.write_text(tink.json_proto_keyset_format.serialize(keyset, secret_key_access.TOKEN))
            old = self.assert_both_directions()
            self.rotate()
            self.assert_both_directions([old])


if __name__ == "__main__":
    unittest.main()
