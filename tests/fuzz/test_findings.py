"""Inputs that once broke a parser, each run through the target that found it."""

import pytest

from tests.fuzz.targets import STORED, TARGETS

CASE = (STORED / "case.toml").read_bytes()
FINDINGS = {
    "a fragment that starts with a password": ("fix", b"554=hunter\x019=67\x01"),
    "a password under a padded tag": ("fix", b"35=A\x010554=hunter\x01"),
    "a price inside a market with no tick": ("expressions", b"{inside(A, 50)}"),
    "prose where a key could stand": (
        "cases",
        b'about = """\n%b, and so on\n"""\nodd = 1\n%b' % (b"several words " * 9, CASE),
    ),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_finding_stays_fixed(name):
    target, data = FINDINGS[name]
    TARGETS[target][0](data)
