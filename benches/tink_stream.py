"""Tink for Python as a filter, for `streams.rs`: tink_stream.py encrypt|decrypt KEYSET"""

import shutil
import sys
from pathlib import Path

import tink
from tink import secret_key_access, streaming_aead

PIECE = 1 << 20


def main(action: str, file: str) -> None:
    streaming_aead.register()
    keyset = tink.json_proto_keyset_format.parse(Path(file).read_text(), secret_key_access.TOKEN)
    cipher = keyset.primitive(streaming_aead.StreamingAead)
    if action == "encrypt":
        with cipher.new_encrypting_stream(sys.stdout.buffer, b"") as writer:
            shutil.copyfileobj(sys.stdin.buffer, writer, PIECE)
    else:
        with cipher.new_decrypting_stream(sys.stdin.buffer, b"") as reader:
            shutil.copyfileobj(reader, sys.stdout.buffer, PIECE)


if __name__ == "__main__":
    main(*sys.argv[1:])
