"""Writes the tests' data into fuzz/corpus, as the targets' starting points."""

import base64
import json
import re
from pathlib import Path
from typing import Any

FUZZ = Path(__file__).resolve().parent
TESTS = FUZZ.parent / "tests"


def rows(name: str) -> list[Any]:
    return [json.loads(line) for line in (TESTS / f"{name}.jsonl").read_text().splitlines()]


def write(target: str, seeds: list[bytes]) -> None:
    folder = FUZZ / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds):
        (folder / f"seed-{index}").write_bytes(seed)


def main() -> None:
    hashes = [row["encoded"] for name in ("spring-passwords", "foreign-hashes") for row in rows(f"vectors/{name}")]
    hashes += [row["stored"] for row in rows("samples/hashes")]
    hashes += [row["stored"] for row in rows("samples/wrapped-v3")]
    for row in [row for name in ("more-hashes", "hash-faults", "systems", "system-variants") for row in rows(f"vectors/{name}")]:
        salt = base64.b64encode(row.get("salt", "").encode()).decode().rstrip("=")
        hashes.append(f"$salted$v1${salt}${row['stored']}" if salt else row["stored"])
    pages = [(FUZZ.parent / "docs" / page).read_text() for page in ("settings.md", "systems.md", "field-encryption.md")]
    pages.append((FUZZ.parent / "src/password/recipe/language.md").read_text())
    examples = [text.removeprefix("toml") for page in pages for text in page.split("`") if " = " in text]
    write("settings", [text.encode() for text in examples])
    index = "index = [{ column = 'i', key.env = 'I', form = ['trim', 'lowercase', 'digits', 'nfc'] }]"
    olds = ["'plain'", "{ scheme = 'plain', lookalikes = true }", "{ context = '{id:06}' }", "{ scheme = 'gcm', key = '" + "07" * 32 + "' }"]
    declared = [f"was = {was}\nstage = '{stage}'\n{index}\0ada" for was in olds for stage in ("read", "write")]
    declared += [f"type = '{name}'\nfrom = 'old'\nstage = 'write'\nencoding = 'base64'\0[1]" for name in ("json", "integer")]
    declared += [f"{row['keys']}\0{row['stored']}" for row in rows("samples/declared")]
    write("columns", [text.encode() for text in declared])
    write("stored_hash", [stored.encode() for stored in hashes])
    cases = re.findall(r'\(\s*"(.*)",\s*"(.*)",\s*"(.*)",?\s*\)', (TESTS / "library/recipes.rs").read_text())
    cases += [("x{known}", "secret + hex(sha1(password))", f"x{stored}") for stored in hashes[::12]]
    write("recipe", ["\n".join([*case, "00ab"]).encode() for case in cases])
    write("sealed", [stored.encode() + b"\0\0" for stored in hashes])

    layouts = ["id,password\n1,{}\n", 'Title\r\nid;pw\r\n1;"{}"\r\n', " id | hash\n--+--\n 1 | {}\n(1 row)\n", "u:{}:1::\n"]
    tables = [layout.format(stored) for layout in layouts for stored in hashes[::15]]
    exports = [file.read_bytes() for file in sorted((TESTS / "exports").iterdir())]
    write("table", exports + [table.encode(encoding) for table in tables for encoding in ("utf-8", "utf-16")])

    write("changes", [line for file in sorted(TESTS.glob("samples/*changes*")) for line in file.read_bytes().splitlines(True)])
    digits = "5BAA61E4C9B93F3F0682250B6CF8331B7EE68FD8"
    write("pwned", [f"{digits[5:]}:1,042\r\n".encode(), f"{'0' * 40}:1\n{digits}:3\n{'F' * 40}:2\n".encode()])

    tink = json.dumps(rows("vectors/tink-aead")[0]["keyset"]).encode()
    write("keyset", [tink, (TESTS / "samples/keyring.json").read_bytes()])
    write("config_value", [f"{{cipher}}{{key:gcm}}{row['stored']}".encode() for row in rows("samples/values")])

    files = [file.read_bytes() for file in sorted((TESTS / "keys").iterdir())]
    der = [base64.b64decode(file.split(b"-----")[2]) for file in files if file.startswith(b"-----")]
    small, _, stores = rows("vectors/spring-rsa-keys")
    jks, pkcs12 = bytes.fromhex(stores["jks_hex"])[:-20], bytes.fromhex(stores["pkcs12_hex"])
    kept = [(row["kind"], base64.b64decode(row["file_base64"])) for row in rows("vectors/key-files")]
    more = [file[:-20] if kind.startswith(("jks", "jceks")) else file for kind, file in kept if "tink" not in kind]
    write("key_file", [*files, *der, *more, jks, pkcs12, small["ssh_public"].encode()])

    streaming = rows("vectors/tink-more")
    keysets = [file for kind, file in kept if "tink" in kind] + [json.dumps(row["keyset"]).encode() for row in streaming]
    keysets += [base64.b64decode(row["keyset_binary_base64"]) for row in streaming if "master_keyset" in row]
    keysets += [base64.b64decode(row["file_base64"]) for row in rows("samples/keysets")]
    write("keyset_file", keysets)
    write("stream", [b"\x20\1\0" + base64.b64decode(row["ciphertext_base64"])[:400] for row in streaming if "ciphertext_base64" in row])
    settings = [row["stored"] for row in rows("vectors/jasypt")]
    write("jasypt", [value.encode() for value in settings])
    settings = settings[:3] + [row["stored"] for row in rows("samples/values")]
    write("setting_line", [line.format(value).encode() for line in ("{}", "a.b={}\n", "a: '{}' # c") for value in settings])
    rsa = [row["ciphertext_base64"] for row in rows("vectors/spring-rsa") if row["key"] == "rsa1024"]
    write("rsa_decrypt", [bytes([0, form, 0, 0]) + base64.b64decode(text) for text in rsa for form in range(3)])


if __name__ == "__main__":
    main()
