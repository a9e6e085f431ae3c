import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.fix.framing import Framer
from fixdesk.fix.message import frame, parse, split_fields

SEEDED = settings(derandomize=True, deadline=None, max_examples=150, database=None)
PIECES = st.sampled_from([b"8=FIX.4.4\x01", b"9=5\x01", b"\x0110=000\x01", b"\x01", b"=", b"\xff"])
LOOKALIKES = st.lists(PIECES | st.binary(max_size=3), min_size=1, max_size=6).map(b"".join)


def news(data):
    return frame(b"FIX.4.4", b"35=B\x0195=%d\x0196=%b\x0158=end\x01" % (len(data), data))


def framed(stream, size):
    framer = Framer()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    return [each for piece in pieces for each in framer.feed(piece)]


@SEEDED
@given(st.lists(LOOKALIKES.filter(bool), min_size=1, max_size=3), st.integers(1, 80))
def test_any_bytes_in_a_data_field_come_through_as_another_parser_reads_them(contents, size):
    messages = [news(data) for data in contents]
    assert framed(b"".join(messages), size) == messages
    for raw in messages:
        other = simplefix.FixParser()
        other.append_buffer(raw)
        assert split_fields(raw) == [(int(n), value) for n, value in other.get_message().pairs]


@SEEDED
@given(LOOKALIKES, st.integers(1, 80))
def test_junk_between_messages_costs_neither(junk, size):
    first, second = news(b"one"), news(b"two")
    frames = framed(first + junk + second, size)
    assert [each for each in frames if parse(each).type and not parse(each).problems] == [
        first,
        second,
    ]


@SEEDED
@given(st.integers(0, len(news(b"one")) - 1), st.integers(1, 255))
def test_a_change_to_any_one_byte_is_noticed(place, change):
    raw = bytearray(news(b"one"))
    raw[place] ^= change
    assert parse(bytes(raw)).problems
