"""Fuzzes one parser: `python -m tests.fuzz.run TARGET [libFuzzer's options]`."""

import os
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["fixdesk"], enable_loader_override=False):
    from tests.fuzz.targets import TARGETS


def main():
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"Name a target: {', '.join(TARGETS)}.")
    target, seeds = TARGETS[sys.argv[1]]
    # libFuzzer ends the process itself, so the folder is the caller's to remove.
    folder = Path(tempfile.mkdtemp(prefix="fixdesk-fuzz-"))
    os.environ["FIXDESK_HOME"] = str(folder)
    (corpus := folder / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], "-timeout=10", *sys.argv[2:], str(corpus)], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
