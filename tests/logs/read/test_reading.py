import bz2
import codecs
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.errors import InputError
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import frame, parse
from fixdesk.logs.read.reader import Coverage, entry_from, read_log
from fixdesk.logs.read.scanner import Scanner
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, message, write

MESSAGES = conversation(*LOGONS, ORDER, ACK, FILL)
DELIMITERS = [
    *(b"\x01", b"|", b" | ", b"^A", b"<SOH>", b"[SOH]", "␁".encode(), rb"\u0001", b";", b"^"),
    *(rb"\x01", rb"\001", b"&#1;", b" ", b"\t", b",", "☺".encode()),
]
INNER = message("35=8¦34=77¦49=IN¦56=NER¦11=Z")
NESTED = message(f"35=n¦34=2¦212={len(INNER) + 7}¦213=<W>{INNER.decode()}</W>")


@pytest.fixture
def read(tmp_path):
    return lambda content, coverage=None: list(read_log(write(tmp_path, content), coverage))


def raws(entries):
    assert [entry.message.problems for entry in entries] == [()] * len(entries)
    return [entry.raw for entry in entries]


def spelled(delimiter, messages=MESSAGES):
    return [raw.replace(b"\x01", delimiter) for raw in messages]


@pytest.mark.parametrize("delimiter", DELIMITERS)
@pytest.mark.parametrize("line", [b"%b\n", b"%b", b"10:00:00.5 INFO [in] (%b)\r\n", b"%b\r"])
@pytest.mark.parametrize("last_delimiter", [True, False])
def test_any_delimiter_in_any_wrapper_gives_the_wire_bytes(read, delimiter, line, last_delimiter):
    texts = spelled(delimiter, MESSAGES if last_delimiter else [raw[:-1] for raw in MESSAGES])
    assert raws(read(b"".join(line % text for text in texts))) == MESSAGES


def test_each_message_has_its_own_delimiter(read):
    lines = [MESSAGES[2].replace(b"\x01", delimiter) for delimiter in DELIMITERS]
    assert raws(read(lines)) == [MESSAGES[2]] * len(DELIMITERS)


@pytest.mark.parametrize("delimiter", [b"\x01", b"|", b";", b" "])
def test_a_delimiter_inside_a_value_stays_there(read, delimiter):
    [entry] = read(spelled(delimiter, [message("35=B¦58=a|b;c d")]))
    assert (entry.message.get(58), entry.message.problems) == ("a|b;c d", ())


def test_a_field_on_each_line(read):
    assert raws(read(spelled(b"\r\n"))) == MESSAGES


@pytest.mark.parametrize("delimiter", [b"\x01", b"|"])
@pytest.mark.parametrize("equals", ["=", r"\u003d"])
def test_json_lines_are_unescaped(read, delimiter, equals):
    raw = message('35=B¦58=say "olá" \\ twice\nthen stop')
    line = json.dumps(
        {"at": "2027-03-05T11:00:00+01:00", "fix": spelled(delimiter, [raw])[0].decode()}
    )
    [entry] = read([line.replace("=", equals).encode()])
    assert (entry.raw, entry.at) == (raw, datetime(2027, 3, 5, 10, tzinfo=UTC))


@pytest.mark.parametrize("delimiter", [b"\x01", b"|", b"<SOH>"])
@pytest.mark.parametrize("prefix", [b"", b"(10:00:01.250) IN "])
def test_a_stream_wrapped_at_any_width_is_joined(read, delimiter, prefix):
    stream = b"".join(spelled(delimiter))
    for width in range(40, 100):
        pieces = [prefix + stream[at : at + width] for at in range(0, len(stream), width)]
        assert raws(read(b"\r\n".join(pieces))) == MESSAGES, width


@pytest.mark.parametrize("delimiter", [b"\x01", b"^A"])
def test_a_line_break_in_a_value_is_kept(read, delimiter):
    news = message("35=B¦58=one\ntwo")
    entries = read(spelled(delimiter, [news, news]))
    assert raws(entries) == [news, news]
    assert [entry.line for entry in entries] == [1, 3]


@pytest.mark.parametrize("delimiter", [b"\x01", b"|", b"<SOH>"])
def test_a_message_in_a_data_field_is_part_of_the_outer_one(read, delimiter):
    assert raws(read(spelled(delimiter, [NESTED, MESSAGES[0]]))) == [NESTED, MESSAGES[0]]


def test_a_nested_message_stays_inside_when_lengths_are_spoiled(read):
    outer, _ = read([NESTED.replace(b"11=Z", b"11=EDITED"), MESSAGES[0]])
    assert (outer.message.type, outer.message.all(34), outer.message.get(49)) == ("n", ["2"], "")
    assert outer.message.problems


def test_a_message_quoted_in_a_text_is_not_counted(read):
    reject = message("35=3¦58=bad: " + MESSAGES[2].replace(b"\x01", b"|").decode())
    assert raws(read([reject, MESSAGES[0]])) == [reject, MESSAGES[0]]


@pytest.mark.parametrize("edit", [b"KIWIFRUIT", b"K", b"PEAR"])
@pytest.mark.parametrize("line_end", [b"\n", b""])
def test_an_edited_message_is_read_with_its_problems(read, edit, line_end):
    entries = read(line_end.join(MESSAGES).replace(b"KIWI", edit))
    assert [bool(entry.message.problems) for entry in entries] == [False, False, True, True, True]
    assert entries[2].message.get(55) == edit.decode()


@pytest.mark.parametrize("line_end", [b"\n", b""])
def test_a_cut_message_costs_no_other(read, line_end):
    for size in range(16, len(MESSAGES[2]) - 8):
        cut, *rest = read(line_end.join([MESSAGES[2][:size] + b"$", *MESSAGES]))
        assert cut.message.problems
        assert raws(rest) == MESSAGES


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.log", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_packing_and_encoding_change_nothing(read, pack, encoding):
    text = "# first\r\n" + message("35=B¦58=Café").decode()
    [entry] = read(pack(text.encode(encoding)))
    assert (entry.message.get(58), entry.message.problems) == ("Café", ())
    assert (entry.line, entry.comment) == (2, "# first")


def test_the_venue_is_not_blamed_for_a_log_saved_as_utf8(read):
    wire = frame(b"FIX.4.4", b"35=B\x0158=Caf\xe9\x01")
    [entry] = read(wire.decode("latin-1").encode())
    assert (entry.raw, entry.message.problems, entry.recoded) == (wire, (), True)


@pytest.mark.parametrize(
    ("prefix", "clock"),
    [
        ("", "10:00:00"),
        ("20270305-10:00:01.123456789 : ", "10:00:01.123456"),
        ("2027-03-05T10:00:02.5Z ", "10:00:02.500000"),
        ("2027/03/05 07:00:03,250 -03:00 INFO ", "10:00:03.250000"),
        ("2027/03/05 10:00:04:125: pump [", "10:00:04.125000"),
        ("Mar  5 10:00:05 gateway fix[12]: ", "10:00:05"),
        ("1804240806.250 ", "10:00:06.250000"),
        ("<20270305-10:00:07, FIX.4.4:DESK->MART, outgoing>\n  (", "10:00:07"),
        ("2027-13-45 99:00:00 ", "10:00:00"),
    ],
)
def test_the_time_is_the_lines_own_or_else_tag_52(read, prefix, clock):
    [entry] = read(prefix.encode() + MESSAGES[0])
    assert entry.at.isoformat() == f"2027-03-05T{clock}+00:00"


def test_what_was_not_understood_is_counted(read):
    coverage = Coverage()
    lines = [b"hello", MESSAGES[0], b"", b"# case 2", MESSAGES[2][20:], MESSAGES[1], b"bye"]
    entries = read(codecs.BOM_UTF8 + b"\n".join(lines), coverage)
    assert [(entry.line, entry.comment) for entry in entries] == [(2, ""), (6, "# case 2")]
    assert (coverage.skipped.first_lines, coverage.skipped.fragments) == ([1, 5, 7], 1)


def test_a_cut_gzip_file_gives_what_it_has(read):
    coverage = Coverage()
    entries = read(gzip.compress(b"\n".join(MESSAGES))[:-6], coverage)
    assert raws(entries) == MESSAGES
    assert "cut short" in coverage.shortfall()


def test_an_oversized_message_is_flagged_and_the_rest_is_read(read):
    huge, small = read([message("35=B¦58=" + "x" * 1_500_000), MESSAGES[0]])
    assert "limit of 1 MiB" in huge.message.problems[0]
    assert (small.raw, small.line) == (MESSAGES[0], 2)


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda: b"x" * 17 * 2**20, "limit of 16 MiB"),
        (lambda: gzip.compress((b" " * 50_000 + b"\n") * 800), "400 times its size"),
        (lambda: b"\x1f\x8b is no gzip", "cannot unpack"),
    ],
)
def test_what_cannot_be_a_log_is_refused(read, content, limit):
    with pytest.raises(InputError, match=limit):
        read(content())


def test_a_log_that_unpacks_past_the_total_limit_is_refused(read, monkeypatch):
    """The limit is lowered, since 16 GiB would take minutes."""
    content = b"\n".join(MESSAGES)
    monkeypatch.setattr("fixdesk.logs.read.source.MAX_UNPACKED_BYTES", len(content))
    assert len(read(gzip.compress(content))) == len(MESSAGES)
    with pytest.raises(InputError, match="limit of 16 GiB"):
        read(gzip.compress(content + b"\n"))


def test_an_unreadable_file_is_an_input_error(tmp_path):
    for path in (tmp_path, tmp_path / "absent.log"):
        with pytest.raises(InputError, match="cannot read it"):
            list(read_log(path))


@pytest.mark.parametrize("delimiter", DELIMITERS)
@pytest.mark.parametrize("spoil", [b"", b"EDITED"])
def test_secrets_are_masked_for_every_delimiter(read, delimiter, spoil):
    logon = message("35=A¦49=DESK¦95=9¦96=hush\x01hush¦554=hush|one two;x¦925=hush-new")
    inner = message("35=A¦554=hush-inner").decode()
    others = [
        message(f"35=n¦212={len(inner)}¦213={inner}"),
        message("35=5¦58=wrong: hush-new"),
        message(r"35=3¦58=got 35=A\u0001554=hush-quoted"),
    ]
    entries = read(spelled(delimiter, [logon.replace(b"DESK", b"DESK" + spoil), *others]))
    assert len(entries) == 4
    for entry in entries:
        assert "hush" not in f"{entry.raw}{entry.message.fields}"
        assert bool(parse(entry.raw).problems) == bool(entry.message.problems)
    assert entries[0].message.get(554) == "***"


PIECES = st.sampled_from(
    [
        *MESSAGES[:3],
        *spelled(b"^A", [NESTED, MESSAGES[2]]),
        *(NESTED, MESSAGES[2][:50], MESSAGES[2][50:], MESSAGES[3].replace(b"KIWI", b"K")),
        *(b"\n", b"\r\n", b"\n# note\n", b"10:00:00 ", b"8=FIX.4.4|9=", b"\xff\x00", b"58="),
    ]
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(PIECES, max_size=12).map(b"".join), st.integers(1, 200))
def test_how_the_bytes_arrive_does_not_change_the_messages(content, size):
    scanner, found = Scanner("log"), []
    for at in range(0, len(content), size):
        found += scanner.feed(content[at : at + size])
    found += scanner.feed(b"", final=True)
    assert found == Scanner("log").feed(content, final=True)
    assert all(entry_from(each, "log", Masker()).message.get(8) for each in found)


@pytest.mark.parametrize("line_end", [b"", b"\n", b"\r\n"])
@pytest.mark.parametrize(
    "odd", [NESTED, MESSAGES[2][:50], MESSAGES[3].replace(b"KIWI", b"K"), b"# note"]
)
def test_an_odd_line_among_many_usual_ones_is_read_as_it_is_alone(line_end, odd):
    content = line_end.join([*MESSAGES * 30, odd, *MESSAGES * 30])
    scanner = Scanner("log")
    slowly = [
        each for at in range(0, len(content), 9) for each in scanner.feed(content[at : at + 9])
    ]
    slowly += scanner.feed(b"", final=True)
    assert Scanner("log").feed(content, final=True) == slowly and len(slowly) >= 60 * len(MESSAGES)
