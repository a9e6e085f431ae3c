import pytest

from fixdesk.fix.framing import MAX_MESSAGE_BYTES, Framer
from fixdesk.fix.masking import Masker, shown
from fixdesk.fix.message import Ranking, parse
from tests.support.spoiling import GARBLINGS
from tests.support.venue import encode, pairs

FILL = encode(pairs("35=8 34=2 17=E1 32=5 58=speaks FIX.4.4 and 8=FIX.4.4"))
HEARTBEAT = encode(pairs("35=0 34=3"))
INNER = f"<W>{HEARTBEAT.decode()}</W>"
WRAPPED = encode([(35, "n"), (34, 4), (212, len(INNER)), (213, INNER)])


def frames(stream, size):
    framer = Framer()
    return [f for at in range(0, len(stream), size) for f in framer.feed(stream[at : at + size])]


@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_messages_come_out_whole_however_the_stream_is_cut(size):
    assert frames(FILL + b"\r\n" + WRAPPED + HEARTBEAT, size) == [FILL, WRAPPED, HEARTBEAT]


@pytest.mark.parametrize("size", [1, 10_000])
@pytest.mark.parametrize("garbling", GARBLINGS)
def test_a_garbled_message_costs_no_other(garbling, size):
    *spoiled, last = frames(GARBLINGS[garbling](HEARTBEAT) + FILL, size)
    assert last == FILL
    assert spoiled and all(parse(raw).problems for raw in spoiled)


def test_endless_junk_is_not_hoarded():
    framer = Framer()
    assert [len(frame) for frame in framer.feed(b"x" * (MAX_MESSAGE_BYTES + 1))] == [1024]
    assert framer.feed(FILL)[-1] == FILL


def test_a_wrapped_message_is_one_data_field():
    message = parse(WRAPPED)
    assert (message.type, message.seq, message.get(213), message.problems) == ("n", 4, INNER, ())


@pytest.mark.parametrize("length", ["99999999", "-1", "x", "1"])
def test_a_wrong_data_length_loses_no_field(length):
    assert parse(encode(pairs(f"35=8 354={length} 355=abc 32=5"))).get(32) == "5"


def test_repeated_tags_are_kept_in_wire_order():
    message = parse(encode(pairs("35=W 268=2 269=0 270=9.9 269=1 270=10.1")))
    assert [entry.get(270) for entry in message.entries(268)] == ["9.9", "10.1"]


@pytest.mark.parametrize("secret", ["554=hunter2", "925=hunter2", "95=7 96=hunter2"])
def test_a_masked_logon_is_still_a_sound_message(secret):
    logon = encode(pairs(f"35=A 553=u1 {secret}"))
    masked = Masker().mask(logon)
    assert b"hunter2" not in masked and b"553=u1" in masked and not parse(masked).problems
    assert "hunter2" not in shown(parse(logon).fields)
    assert b"hunter2" not in Masker().mask(logon[:-3], garbled=True)


@pytest.mark.parametrize("number", [58, 148, 355])
def test_a_password_that_the_venue_quotes_is_masked(number):
    quoted = encode([(35, "5"), (number, "bad password hunter2")])
    assert parse(Masker(["hunter2"]).mask(quoted)).get(number) == "bad password ***"


@pytest.mark.parametrize(
    ("last", "rank"),
    [
        ("35=8 34=2 43=Y", (0, 2)),
        ("35=8 34=3", (0, 3)),
        ("35=8 34=2", (1, 2)),
        ("35=A 34=3", (1, 3)),
    ],
)
def test_a_step_back_is_a_reset_unless_it_is_a_resend(last, rank):
    ranking = Ranking()
    lines = ("35=A 34=1", "35=8 34=2", "35=8 34=4", last)
    assert [ranking.rank(parse(encode(pairs(line)))) for line in lines][-1] == rank
