"""Each limit of docs/reference/files-and-limits.md, met with capped memory and processor time."""

import gzip
import subprocess
import sys
from pathlib import Path

MIB = 1024 * 1024
# Processor time, not time on the clock, so that a busy machine changes nothing.
CAPPED = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_DATA, ({400 * MIB}, {400 * MIB}))
from tests.cli import test_limits
getattr(test_limits, sys.argv[1])(test_limits.Path(sys.argv[2]))
"""


def run_capped(check, folder):
    command = [sys.executable, "-c", CAPPED, check.__name__, folder]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-3000:]


def refusal(read, *arguments):
    from fixdesk.errors import InputError

    try:
        read(*arguments)
    except InputError as error:
        assert len(str(error)) < 2000
        return str(error)
    raise AssertionError(f"{read.__name__} took it")


def messages(_folder):
    from fixdesk.fix.dictionary import Dictionary, stock_dictionary
    from fixdesk.fix.framing import MAX_MESSAGE_BYTES, Framer
    from fixdesk.fix.groups import DEEPEST, nest
    from fixdesk.fix.message import Message, encode, parse
    from fixdesk.hsvf.framing import Framer as HsvfFramer

    def framed(stream, size):
        framer = Framer()
        pieces = (stream[at : at + size] for at in range(0, len(stream), size))
        return [frame for piece in pieces for frame in framer.feed(piece)]

    sound = encode("FIX.4.4", [(35, "0")])
    large = encode("FIX.4.4", [(35, "B"), (58, "x" * (MAX_MESSAGE_BYTES - 100))])
    assert framed(large + sound, 65536) == [large, sound]
    for junk in (
        encode("FIX.4.4", [(35, "B"), (58, "x" * MAX_MESSAGE_BYTES)]),
        b"8=FIX.4.4\x019=9999999\x01" * 50_000,
        b"8=FIX.4.4\x019=9999999\x0195=9999999\x0196=" * 30_000,
        b"\x0110=\x01" * 100_000,
    ):
        for size in (65536, 4 * MIB):
            *garbled, last = framed(junk + sound, size)
            assert last == sound and all(parse(each).problems for each in garbled[:100])

    dictionary = Dictionary([stock_dictionary("FIX44.xml")])
    _, group = nest(Message([(35, "D"), (453, "999999999"), *[(448, "a")] * 50_000]), dictionary)
    assert (len(group.entries), group.miscounted) == (50_000, True)
    fields = []
    for number in range(7000, 7024, 2):
        fields = [(number, "2"), (number + 1, "a"), *fields, (number + 1, "b")]
    nodes, depth = nest(Message(fields), dictionary), 0
    while groups := [node for node in nodes if node.entries]:
        nodes, depth = groups[0].entries[0], depth + 1
    assert depth == DEEPEST

    feed = HsvfFramer()
    assert not any(feed.feed(piece) for piece in [b"\x02", *[b"x" * 65536] * 10_000, b"\x03"])


def files(folder):
    from fixdesk.cert.cases.expressions import evaluate
    from fixdesk.desk.scripts.send import MAX_SCRIPT_BYTES
    from fixdesk.fix.dictionary import Dictionary
    from fixdesk.lines.parser import parse_line
    from fixdesk.logs.read.reader import Coverage, read_log
    from fixdesk.profile.load import load_profile
    from fixdesk.profile.quickfix_cfg.profiles import import_settings
    from fixdesk.tomlfile import read_text

    def saved(content, name="input.toml"):
        (folder / name).write_bytes(content)
        return folder / name

    def log(path):
        return list(read_log(path, Coverage()))

    with (huge := folder / "huge.toml").open("wb") as file:
        file.truncate(2048 * MIB)
    assert "limit of 1024 KiB" in refusal(load_profile, str(huge))
    assert "limit of 1024 KiB" in refusal(import_settings, huge)
    assert "limit of 16384 KiB" in refusal(read_text, huge, MAX_SCRIPT_BYTES)
    assert "limit of 16 MiB" in refusal(Dictionary, [huge])
    assert "16 MiB" in refusal(log, huge)
    bomb = gzip.compress((b" " * 4095 + b"\n") * 4096) * 200
    assert "400 times its size" in refusal(log, saved(bomb, "bomb.gz"))
    entities = b'<!DOCTYPE fix [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><fix>&b;</fix>'
    assert "not a usable XML file" in refusal(Dictionary, [saved(entities, "own.xml")])

    assert "nested too deeply" in refusal(load_profile, str(saved(b"a = " + b"[" * 100_000)))
    for prose in (b"a" * 900_000, b" " * 900_000, b"[" + b" " * 900_000):
        assert "missing" in refusal(load_profile, str(saved(b'venue = """\n%b,"""' % prose)))
        assert "no [SESSION]" in refusal(import_settings, saved(prose + b","))
    assert "500 sessions" in refusal(import_settings, saved(b"[SESSION]\n" * 501))

    assert "longer than 8192" in refusal(parse_line, "buy 1 " + "X" * 16 * MIB)
    assert "longer than 8192" in refusal(parse_line, "raw 58=" + " x" * 8 * MIB)
    assert "more than 20 digits" in refusal(parse_line, "buy " + "9" * 8000)
    assert "cannot read" in refusal(evaluate, "{" + "(" * 100_000 + "}", str)


def test_messages_past_a_limit_cost_little_and_no_other_message(tmp_path):
    run_capped(messages, tmp_path)


def test_files_and_lines_past_a_limit_are_refused_by_name(tmp_path):
    run_capped(files, tmp_path)
