import pytest

from fixdesk.venue.instrument_rules import near_miss

KNOWN = ["XYZ", "ABC", "FIB", "BTC-USD", "VOW3", "KMT"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("\u0425YZ", "XYZ"),
        ("\u0410\u0412\u0421", "ABC"),
        ("\u0391\u0392C", "ABC"),
        ("\u043a\u043c\u0442", "KMT"),
        ("F\u0406B", "FIB"),
        ("F\u00cdB", "FIB"),
        ("F\u0131B", "FIB"),
        ("VOW\u0417", "VOW3"),
        ("BTC\u2013USD", "BTC-USD"),
        ("BTC\u2212USD", "BTC-USD"),
        ("\uff38\uff39\uff3a", "XYZ"),
        ("\u0413\u0410\u0417", ""),
        ("FLB", ""),
        ("XYZ", ""),
    ],
)
def test_a_symbol_that_only_looks_like_a_known_one_is_a_near_miss(typed, meant):
    assert near_miss(typed, KNOWN) == meant


def test_the_known_symbol_may_be_the_one_with_the_odd_letter():
    assert near_miss("XYZ", ["\u0425YZ"]) == "\u0425YZ"
