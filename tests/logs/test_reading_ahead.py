"""A large log is skimmed by a second process, which must change nothing but the time taken."""

import subprocess
import sys

from fixdesk.logs.selection import READ_AHEAD_ABOVE_BYTES
from tests.bench import traffic
from tests.logs.samples import write
from tests.logs.test_skimming import faulty_log, printed, summary_of
from tests.support.command import run_fixdesk

PRELUDE = """
import os, signal, threading
from fixdesk.errors import FixdeskError
from fixdesk.logs.ahead import made_ahead

def maker(then):
    yield os.getpid()
    then()
"""


def large_log():
    content = b"".join(faulty_log(seed, traffic.orders) for seed in range(40))
    assert len(content) > 2 * READ_AHEAD_ABOVE_BYTES
    return content


def alone(script):
    """In a process with no other thread."""
    words = [sys.executable, "-c", PRELUDE + script]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.strip()


def test_a_large_log_gives_what_the_true_fold_gives(tmp_path):
    path = write(tmp_path, large_log())
    folded = summary_of(path, skims=False, sifts=False)
    run = run_fixdesk("log", path, "--summary")
    assert run.out == printed(folded)[0] and "made-up-password" not in run.out
    assert folded.coverage[0].shortfall() in run.err != ""


def test_a_large_file_for_each_direction(tmp_path):
    lines = (large_log() * 2).splitlines()
    ours = write(tmp_path, [line for line in lines if b"49=DESK" in line], "out.log")
    theirs = write(tmp_path, [line for line in lines if b"49=DESK" not in line], "in.log")
    assert ours.stat().st_size > READ_AHEAD_ABOVE_BYTES
    folded = summary_of(ours, theirs, skims=False, sifts=False)
    assert run_fixdesk("log", ours, theirs, "--summary").out == printed(folded)[0]


def test_a_log_that_cannot_be_read_says_why(tmp_path):
    path = write(tmp_path, b"Rar!\x1a" + bytes(2 * READ_AHEAD_ABOVE_BYTES))
    run = run_fixdesk("log", path, "--summary")
    assert (run.code, run.out) == (2, "") and "packed with RAR" in run.err


def test_the_maker_ends_when_its_items_are_no_longer_wanted():
    script = """
with made_ahead(maker(signal.pause)) as items:
    child = next(items)
try:
    os.kill(child, 0)
except ProcessLookupError:
    print("gone")
"""
    assert alone(script) == "gone"


def test_a_maker_that_dies_is_not_taken_for_the_end_of_the_log():
    script = """
with made_ahead(maker(lambda: os.kill(os.getpid(), signal.SIGKILL))) as items:
    try:
        list(items)
    except FixdeskError as error:
        print(error)
"""
    assert "has died" in alone(script)


def test_beside_another_thread_there_is_no_fork():
    script = """
threading.Thread(target=threading.Event().wait, daemon=True).start()
with made_ahead(maker(int)) as items:
    print(list(items) == [os.getpid()])
"""
    assert alone(script) == "True"
