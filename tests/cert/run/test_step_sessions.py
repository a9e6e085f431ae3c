import pytest

from fixdesk.lines.session_lines import on_session
from tests.support.command import write_profile
from tests.support.venue import ScriptedVenue

CASE = """
id = "LIST"
title = "The instrument list"
[[step]]
by = "client"
session = "market_data"
do = "raw 35=x|320=L1|559=4"
sent = { MsgType = "x" }
expect = { MsgType = "y" }
"""


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('buy 1 XYZ mkt text "via us"', 'buy 1 XYZ mkt text "via us" via second'),
        ("buy 1 XYZ mkt via orders", "buy 1 XYZ mkt via orders"),
        ("logon reset", "logon reset second"),
        ("cancel A", "cancel A"),
    ],
)
def test_a_line_goes_to_its_steps_session_unless_it_has_its_own(line, expected):
    assert on_session(line, "second") == expected


def test_a_step_is_sent_on_the_market_data_session_and_an_order_is_not(fixdesk, venue, home):
    (folder := home / "venues/fix44/cases").mkdir(parents=True)
    (folder / "list.toml").write_text(CASE)
    with ScriptedVenue() as feed:
        feed.on["x"] = lambda _: feed.send("35=y 320=L1 322=R1 560=0")
        tables = (
            f'[market_data.session]\nhost = "127.0.0.1"\nport = {feed.port}\n'
            'sender = "CLIENT"\ntarget = "FEED"'
        )
        write_profile(venue.port, tables=tables)
        run = fixdesk("certify", "uat", "LIST", "--auto", "--json")
        assert run.code == 0, run.out + run.err
        run = fixdesk("send", "uat", "raw via market_data 35=x|320=L1|559=4", "--json")
        assert run.code == 0, run.out + run.err
        run = fixdesk("send", "uat", "raw via market_data 35=D|11=A|55=XYZ|54=1|38=1|40=1")
        assert run.code == 2 and "not followed" in run.err
    assert len(feed.of_type("x")) == 2 and not venue.of_type("x") and not feed.of_type("D")
