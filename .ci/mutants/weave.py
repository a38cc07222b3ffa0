"""Builds the mutants that cargo-mutants lists into one copy of the crate, each behind a switch."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zlib import crc32

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WORK = ROOT / "target/mutants"
COPY = WORK / "crate"
HOOK = f'extern crate self as saltspring;\n#[path = "{HERE}/switch.rs"]\npub mod switch;\n'
BUILD = "cargo test --all-features --tests --no-run --config profile.dev.debug=0 --message-format json"


@dataclass(frozen=True)
class Body:
    """A function's block, by offsets in its file."""

    start: int
    end: int
    # A function that returns `impl Iterator` needs one type for all of its copies.
    boxed: bool


@dataclass(frozen=True)
class Mutant:
    number: int
    name: str
    file: str
    start: int
    end: int
    replacement: str
    # None in a constant, which cannot be switched and so needs a build of its own.
    body: Body | None

    def applied(self, text: str, start: int = 0, end: int | None = None) -> str:
        return text[start : self.start] + self.replacement + text[self.end : end]


def offsets(text: str, span: dict[str, dict[str, int]]) -> tuple[int, int]:
    lines = text.split("\n")
    start, end = (
        sum(len(line) + 1 for line in lines[: place["line"] - 1]) + place["column"] - 1
        for place in (span["start"], span["end"])
    )
    return start, end


def body_of(text: str, function: dict[str, Any] | None) -> Body | None:
    if function is None:
        return None
    start, end = offsets(text, function["span"])
    signature = re.compile(r"^ *(?:pub(?:\(.*?\))? )?(const )?(?:async )?fn (?s:.*?)(?={$)", re.M)
    found = signature.search(text, text.rfind("\n", 0, start) + 1)
    assert found, function
    return None if found[1] else Body(found.end(), end, function["return_type"].startswith("-> impl Iterator"))


def project_files() -> list[str]:
    return subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True).splitlines()


def listing() -> str:
    """cargo-mutants skips every function named `new`. So it gets a copy in which they have a name as long."""
    with TemporaryDirectory() as folder:
        for name in project_files():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes((ROOT / name).read_bytes().replace(b"fn new(", b"fn neW("))
        found = subprocess.check_output(["cargo", "mutants", "--list", "--json"], cwd=folder, text=True)
    return found.replace("::neW", "::new")


def listed() -> list[Mutant]:
    mutants = []
    entries = json.loads(listing())
    for number, entry in enumerate(entries):
        text = (ROOT / entry["file"]).read_text()
        start, end = offsets(text, entry["span"])
        body = body_of(text, entry["function"])
        mutants.append(Mutant(number, entry["name"], entry["file"], start, end, entry["replacement"], body))
    return mutants


def woven(text: str, mutants: list[Mutant]) -> str:
    """Puts a mutated copy of a function's block before the real one, for each mutant."""
    by_body = defaultdict(list)
    for mutant in mutants:
        if mutant.body:
            by_body[mutant.body].append(mutant)
    parts, done = [], 0
    for body in sorted(by_body, key=lambda body: body.start):
        assert body.start >= done, "a nested function cannot be switched"
        value = "Box::new({}) as Box<dyn Iterator<Item = _>>" if body.boxed else "{}"
        parts.append(text[done : body.start] + "{\n")
        parts.append("static REACHED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);\n")
        parts.append(f"match saltspring::switch::active({function_number(by_body[body][0])}, &REACHED) {{\n")
        for mutant in by_body[body]:
            block = value.format(mutant.applied(text, body.start, body.end))
            parts.append(f"// mutant {mutant.number}\nSome({mutant.number}) => return {block},\n")
        parts.append(f"// mutant none\n_ => return {value.format(text[body.start : body.end])},\n}}}}")
        done = body.end
    return "".join(parts) + text[done:]


def function_number(mutant: Mutant) -> int:
    assert mutant.body
    return crc32(f"{mutant.file}:{mutant.body.start}".encode())


def write_copy(mutants: list[Mutant], constant: Mutant | None) -> None:
    for name in project_files():
        content = (ROOT / name).read_bytes()
        if constant and constant.file == name:
            content = constant.applied(content.decode()).encode()
        elif own := [mutant for mutant in mutants if mutant.file == name]:
            content = woven(content.decode(), own).encode()
        if name == "src/lib.rs":
            content += HOOK.encode()
        path = COPY / name
        # Cargo builds again what has a new date.
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def blamed(error: dict[str, Any]) -> int | None:
    """The mutant in whose copy a compiler's error lies."""
    for span in error["spans"]:
        primary = span["is_primary"]
        while span["expansion"]:
            span = span["expansion"]["span"]
        if primary:
            before = (COPY / span["file_name"]).read_bytes()[: span["byte_start"]]
            marks = re.findall(rb"^// mutant (\w+)$", before, re.M)
            return int(marks[-1]) if marks and marks[-1].isdigit() else None
    return None


def build(mutants: list[Mutant], constant: Mutant | None = None) -> tuple[list[Mutant], list[str]]:
    """Gives the mutants that compile, and the test programs. Neither, if `constant` does not compile."""
    while True:
        write_copy(mutants, constant)
        result = subprocess.run(BUILD.split(), cwd=COPY, capture_output=True, text=True)
        messages = [json.loads(line) for line in result.stdout.splitlines()]
        if result.returncode == 0:
            programs = [it["executable"] for it in messages if it.get("executable") and it["profile"]["test"]]
            return mutants, programs
        if constant:
            return [], []
        errors = [it["message"] for it in messages if it.get("message", {}).get("level") == "error"]
        broken = {blamed(error) for error in errors} - {None}
        if not broken:
            sys.exit("".join(error["rendered"] for error in errors) + result.stderr)
        mutants = [mutant for mutant in mutants if mutant.number not in broken]
