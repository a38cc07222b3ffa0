"""Draws home-grown schemes, computes them with hashlib, and has `detect` find each from one row.

Usage: SALTSPRING=path python test_detect.py [COUNT [SEED]]. It prints the slowest finds.
"""

import base64
import hashlib
import hmac
import os
import random
import subprocess
import sys
import tempfile
import time
import unicodedata
from collections.abc import Callable
from typing import Literal

SECRET = "site-secret-41"
PASSWORDS = ["smörgås-ﬁka-茶", "Plum tree 41"]
DIGESTS = ["md5", "sha1", "sha256", "sha384", "sha512"]


def digest(name: str, data: bytes) -> bytes:
    return hashlib.new(name, data).digest()


def draw(rng: random.Random) -> tuple[str, bool, Callable[[str, bytes], tuple[str, str | None]]]:
    """A description, and a function from a password and random bytes to the stored text and its salt column."""
    kind = rng.choice(["digest"] * 5 + ["hmac", "pbkdf2", "pbkdf2", "scrypt"])
    name = rng.choice(DIGESTS if kind != "pbkdf2" else ["sha1", "sha256", "sha512"])
    place = rng.choice(["column", "before", "after", "labelled", "packed"])
    salt_text, is_decoded = rng.choice(["hex", "b64"]), rng.random() < 0.4
    encoding = rng.choice(["hex", "HEX", "b64"])
    separator = rng.choice(":$|")
    normal: Literal["NFKC"] | None = rng.choice([None, None, "NFKC"])
    oddity = rng.choice([None, None, "separator", "braces", "hex password", "hex salt", "utf16", "secret"])
    joint, order = rng.choice(":$-_|"), rng.random()
    rounds = rng.choice([1, 1, 1, 2, 20, 1000, 1024, 5000] if kind == "digest" else [1000, 4096, 10000, 27500])
    step = rng.choice(["raw", "hex", "raw + input", "input + hex"])
    states_rounds = place in ("before", "labelled") and rounds > 9 and kind in ("digest", "pbkdf2") and rng.random() < 0.5
    length, is_keyed_with_salt = rng.choice([20, 32, 64]), rng.random() < 0.7

    def encode(data: bytes) -> str:
        return {"hex": data.hex(), "HEX": data.hex().upper(), "b64": base64.b64encode(data).decode()}[encoding]

    def make(typed: str, raw: bytes) -> tuple[str, str | None]:
        text = raw.hex() if salt_text == "hex" else base64.b64encode(raw).decode()
        salt = raw if is_decoded or place == "packed" else text.encode()
        typed = unicodedata.normalize(normal, typed) if normal else typed
        password = typed.encode("utf-16le" if oddity == "utf16" else "utf-8")
        password = digest(name, password).hex().encode() if oddity == "hex password" else password
        salt = digest(name, salt).hex().encode() if oddity == "hex salt" and salt != raw else salt
        salt = b"{" + salt + b"}" if oddity == "braces" and salt != raw else salt
        secret = SECRET.encode() if oddity == "secret" else b""
        if kind == "digest":
            parts = [part for part in (password, salt, secret) if part]
            random.Random(order).shuffle(parts)
            data = (joint.encode() if oddity == "separator" else b"").join(parts)
            key = digest(name, data)
            for _ in range(rounds - 1):
                last = key.hex().encode() if "hex" in step else key
                key = digest(name, {"raw + input": last + data, "input + hex": data + last}.get(step, last))
        elif kind == "hmac":
            key = hmac.digest(*((salt, password + secret) if is_keyed_with_salt else (password, secret + salt)), name)
        elif kind == "pbkdf2":
            key = hashlib.pbkdf2_hmac(name, password, salt + secret, rounds, length)
        else:
            key = hashlib.scrypt(password + secret, salt=salt, n=16384, r=8, p=1, dklen=length)
        stated = [str(rounds)] * states_rounds
        fields = {
            "column": [encode(key)],
            "before": [*stated, text, encode(key)],
            "after": [encode(key), text],
            "labelled": ["old", *stated, text, encode(key)],
            "packed": [encode(raw + key if order < 0.7 else key + raw)],
        }
        return separator.join(fields[place]), text if place == "column" else None

    how = f"{rounds} x {step}" if kind == "digest" else f"{rounds} rounds" * (kind == "pbkdf2")
    return f"{kind} {name} {how}, {place} {salt_text} salt, {encoding}, {normal}, {oddity}", oddity == "secret", make


def run(
    arguments: list[str], stored: str, salt: str | None, password: str, has_secret: bool
) -> subprocess.CompletedProcess[bytes]:
    environment = {**os.environ, "SALTSPRING_PEPPER": SECRET * has_secret}
    command = [os.environ["SALTSPRING"], *arguments, *(["--salt", salt] if salt else []), stored]
    return subprocess.run(command, input=password.encode(), capture_output=True, env=environment)


def main() -> None:
    count, first = (int(word) for word in (sys.argv[1:] + ["40", "0"][len(sys.argv) - 1 :]))
    times, missed = [], []
    for seed in range(first, first + count):
        rng = random.Random(seed)
        description, has_secret, make = draw(rng)
        known, other = (make(password, rng.randbytes(16)) for password in PASSWORDS)
        start = time.monotonic()
        found = run(["detect", "--time-limit", "300"], *known, PASSWORDS[0], has_secret)
        times.append((time.monotonic() - start, description))
        if found.returncode != 0:
            missed.append((seed, description, known))
            continue
        with tempfile.NamedTemporaryFile() as settings:
            settings.write(found.stdout)
            settings.flush()
            verify = ["verify", "--settings", settings.name]
            codes = [run(verify, *other, password, has_secret).returncode for password in PASSWORDS]
            assert codes == [1, 0], (seed, description, other, found.stdout)
    for kind in ("digest", "hmac", "pbkdf2", "scrypt"):
        own = sorted(entry for entry in times if entry[1].startswith(kind))
        if own:
            quick, in_time = (sum(seconds < limit for seconds, _ in own) for limit in (2, 50))
            print(f"{kind}: of {len(own)}, {quick} under 2 s and {in_time} under 50 s; median {own[len(own) // 2][0]:.2f} s")
            print("".join(f"  {seconds:.2f} s  {description}\n" for seconds, description in own[-3:]), end="")
    print(f"{count - len(missed)} passed, {len(missed)} failed")
    assert not missed, missed


if __name__ == "__main__":
    main()
