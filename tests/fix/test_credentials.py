"""API keys in other programs' logs."""

import pytest

from fixdesk.fix.credentials import Credentials
from fixdesk.fix.message import parse
from fixdesk.logs.read.reader import read_log
from tests.support.published import write_log

KEY, OTHER_KEY = "0123456789abcdef" * 2, "fedcba9876543210" * 2


def logged(path, *texts):
    pairs = ([(int(n), v) for n, v in (x.split("=") for x in text.split("|"))] for text in texts)
    return write_log(path, list(pairs), "FIXT.1.1")


def test_keys_are_hidden_with_no_logon_or_venue_and_the_copy_still_compares(fixdesk, tmp_path):
    texts = (f"35=0|49={KEY}|56=X|34=7", f"35=5|49=X|56={OTHER_KEY}|34=7|58=bad {OTHER_KEY}")
    log, copy = logged(tmp_path / "a.log", *texts), tmp_path / "b.log"
    fixdesk("log", log, "--export", copy)
    assert KEY not in copy.read_text() and OTHER_KEY not in copy.read_text()
    first, second = (each.message for each in read_log(copy))
    assert first.get(49) != second.get(56) and not (first.problems or second.problems)
    assert fixdesk("log", copy, "--diff", log, "--json").json["paired"] == 2


@pytest.mark.parametrize(
    ("tags", "text", "shown"),
    [
        ([49], "35=0|49=Venue|56=any-key", False),
        ([553], "35=A|49=ME|56=Venue|553=any-key|58=hello any-key", False),
        ([], "35=A|49=any-key|56=Venue|553=any-key", True),
    ],
)
def test_the_venues_file_says_which_tags_hold_a_key(tmp_path, tags, text, shown):
    raw = logged(tmp_path / "a.log", text).read_bytes().strip()
    hidden, message = Credentials(tags, "Venue").hidden(raw, parse(raw))
    assert (b"any-key" in hidden) == shown
    assert b"Venue" in hidden and message.fields == parse(hidden).fields
