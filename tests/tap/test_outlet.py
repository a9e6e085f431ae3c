import os

from fixdesk.tap import outlet
from fixdesk.tap.outlet import Outlet


def test_a_pipe_that_nobody_reads_loses_lines_and_says_so_once_it_is_read(monkeypatch):
    monkeypatch.setattr(outlet, "MOST_BYTES_WAITING", 100_000)
    monkeypatch.setattr(outlet, "PARTING_SECONDS", 60)
    reading, writing = os.pipe()
    pipe = Outlet(writing)
    for _ in range(1000):
        pipe.write(b"x" * 999 + b"\n")
    assert pipe.trouble == "it is too slow"
    with os.fdopen(reading, "rb") as lines:
        kept = told = 0
        while kept + told < 1000:
            if (line := lines.readline()).startswith(b"#"):
                told += int(line.split()[1])
            kept += line.startswith(b"x")
    pipe.close()
    os.close(writing)
    assert (told, kept + told) == (pipe.lost, 1000)
