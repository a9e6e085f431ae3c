import os

from fixdesk.tap import writer
from fixdesk.tap.writer import BackgroundWriter


def test_a_pipe_that_nobody_reads_loses_lines_and_says_so_once_it_is_read(monkeypatch):
    monkeypatch.setattr(writer, "MOST_BYTES_WAITING", 100_000)
    monkeypatch.setattr(writer, "PARTING_SECONDS", 60)
    reading, writing = os.pipe()
    pipe = BackgroundWriter(writing)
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
