"""The names of values."""

import pytest

from fixdesk.fix.dictionary import code_for
from fixdesk.logs.read.dialects import Dialects


@pytest.mark.parametrize(
    ("venue", "number", "code", "name"),
    [
        ("fix42", 103, "0", "BrokerOrExchangeOption"),
        ("fix44", 102, "2", "BrokerOrExchangeOption"),
        ("fix44", 434, "2", "OrderCancelReplaceRequest"),
        ("fix44", 373, "17", "NonDataValueIncludesFieldDelimiter"),
        ("fix44", 378, "9", "CanceledNotBest"),
        ("fix44", 300, "2", "ExchangeClosed"),
        ("coinbase", 103, "0", "OtherSeeText"),
        ("deribit", 18, "E", "ReduceOnly"),
    ],
)
def test_a_value_has_the_name_that_the_standard_or_the_venue_gives_it(venue, number, code, name):
    dictionary = next(Dialects(venue).dictionaries())
    assert dictionary.meaning(number, code) == name
    assert code_for(dictionary, number, name) == code


def test_quickfixs_name_can_still_be_typed():
    assert code_for(next(Dialects("fix44").dictionaries()), 103, "BrokerCredit") == "0"
