"""FIX's session-level cases at the practice exchange, beyond those in tests/exchange."""

import pytest

from tests.exchange.client import NOW, picks, practice, trading
from tests.support.spoiling import GARBLINGS
from tests.support.venue import encode, pairs

EARLIER, LATER = "20270105-13:00:00", "20270105-15:00:00"
VENUES = pytest.mark.parametrize("name", ["fix42", "fix44"])


def send_verbatim(client, text):
    header = f"34={client.seq} 49=CLIENT 56=VENUE"
    client.writer.write(encode(pairs(text.format(header=header)), client.version))
    client.seq += 1


@VENUES
async def test_a_faulty_message_is_rejected_counted_and_not_acted_on(name):
    async with trading(name) as (_, client):
        order = client.order_fields
        for what, kind, fields, answer in [
            ("a required tag is missing", "D", order("44=99|54="), "3 54 1"),
            ("a value out of range", "D", order("44=99|54=Z"), "3 54 5"),
            ("a number that is none", "D", order("44=cheap"), "3 44 6"),
            ("a time that is none", "D", order("44=99|60=noon"), "3 60 6"),
            ("a duplicate with no first time", "D", f"43=Y|{order('44=99')}", "3 122 1"),
            ("a TestRequest with no id", "1", "", "3 112 1"),
            ("a ResendRequest with no end", "2", "7=1", "3 16 1"),
            ("a gap fill that stands still", "4", "123=Y|36=1", "3 36 5"),
            ("a second Logon", "A", "98=0|108=30", "3 35 5"),
            ("a type that FIX does not have", "*", "", "3 35 11"),
        ]:
            number = client.seq
            replies = await client.ask(kind, fields)
            assert picks(replies, 45, 35, 371, 373) == [f"{number} {answer}"], what
        terms = f"11=A 21=1 55=XYZ 54=1 60={NOW} 38=1 40=2 44=99"
        for what, text, answer in [
            ("an empty value", f"35=D {{header}} 52={NOW} {terms} 58=", "3 58 4"),
            ("no SendingTime", f"35=D {{header}} {terms}", "3 52 1"),
            ("an unreadable SendingTime", f"35=D {{header}} 52=noon {terms}", "3 52 6"),
        ]:
            send_verbatim(client, text)
            assert picks(await client.news(), 35, 371, 373) == [answer], what
        assert picks(await client.ask("D", f"{order('44=99')}|44=98"), 35, 371) == ["3 44"]
        assert picks(await client.ask("B", "148=Hello"), 35, 380) == ["j 3"]
        assert picks(await client.order("44=99"), 39) == ["0"]


@VENUES
async def test_garbled_messages_and_old_duplicates_are_ignored_and_not_counted(name):
    async with trading(name) as (_, client):
        fields = client.order_fields("44=99")
        for spoil in GARBLINGS.values():
            client.writer.write(spoil(client.encode("D", fields)))
            client.seq -= 1
        send_verbatim(client, f"{{header}} 35=D 52={NOW}")
        client.seq = 1
        client.send("D", f"43=Y|122={EARLIER}|{fields}")
        client.seq = 1
        client.send("4", f"43=Y|122={EARLIER}|123=Y|36=90")
        client.send("3", "45=1")
        assert await client.news() == []


async def test_resets_ignore_their_own_number_and_a_gap_fill_does_not():
    async with trading("fix44") as (_, client):
        for own, new in [(1, 10), (99, 20), (22, 22)]:
            client.seq = own
            client.send("4", f"36={new}")
            client.seq = new
            assert await client.news() == []
        client.seq = 30
        client.send("4", "123=Y|36=40")
        assert (await client.receive()).pick(35, 7, 16) == "2 24 0"


async def test_a_resend_request_above_a_gap_is_served_and_then_returned():
    async with trading("fix44") as (_, client):
        client.seq = 5
        client.send("2", "7=1|16=0")
        replies = [await client.receive(), await client.receive()]
        assert picks(replies, 35, 36, 7) == ["4 2 -", "2 - 2"]


@pytest.mark.parametrize(
    ("text", "version", "answers"),
    [
        ("35=0 34=2 49=CLIENT 56=OTHER", "FIX.4.4", ["3 9", "5 -"]),
        ("35=0 34=2 49=CLIENT 56=VENUE", "FIX.4.2", ["5 -"]),
        ("35=0 49=CLIENT 56=VENUE", "FIX.4.4", ["5 -"]),
        ("35=4 34=1 49=CLIENT 56=VENUE 123=Y 36=9", "FIX.4.4", ["5 -"]),
        (f"35=0 34=2 49=CLIENT 56=VENUE 43=Y 122={LATER}", "FIX.4.4", ["3 10", "5 -"]),
        (f"35=0 34=1 49=CLIENT 56=VENUE 43=Y 122={LATER}", "FIX.4.4", ["3 10", "5 -"]),
    ],
)
async def test_what_breaks_the_session_ends_in_a_logout_with_the_reason(text, version, answers):
    async with trading("fix44") as (_, client):
        client.writer.write(encode(pairs(f"{text} 52={NOW}"), version))
        replies = await client.until_closed()
    assert picks(replies, 35, 373) == answers
    assert replies[-1][58]


async def test_a_reset_on_logon_must_be_numbered_one():
    async with practice("fix44") as venue:
        client = venue.new_client()
        client.seq = 5
        assert "must be 1, not 5" in (await client.log_on(more="141=Y"))[58]
