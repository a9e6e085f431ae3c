"""What a case can say about one value."""

from decimal import Decimal

import pytest

from fixdesk.cert.cases.conditions import read_condition
from fixdesk.cert.cases.expressions import UnknownValue
from fixdesk.errors import InputError

STATUSES = {"0": "New", "1": "PartiallyFilled", "2": "Filled"}
KNOWN = {("A", "price"): Decimal("10.50"), ("A", "tick"): Decimal("0.25"), ("A", "symbol"): "XYZ"}


def lookup(path):
    if path not in KNOWN:
        raise UnknownValue(path)
    return KNOWN[path]


def of_a_number(text):
    return read_condition(text, {}, numeric=True)


def of_text(text):
    return read_condition(text, {}, numeric=False)


def of_a_status(text):
    return read_condition(text, STATUSES, numeric=False)


@pytest.mark.parametrize(
    ("kind", "text", "holds_for", "fails_for"),
    [
        (of_a_number, "10", ["10", "10.00"], ["10.01", "ten", ""]),
        (of_a_number, "!= 10", ["9"], ["10.0", ""]),
        (of_a_number, "> 0 and <= {A.price}", ["0.01", "10.5"], ["0", "10.51", "ten"]),
        (of_a_number, ">= 5 and < 7 or 9", ["5", "6.99", "9"], ["4.99", "7", "8"]),
        (of_a_number, "{A.price - 2 ticks}", ["10"], ["10.25"]),
        (of_a_number, "{0.1 + 0.2}", ["0.3"], ["0.30000000000000004"]),
        (of_a_number, "~100", ["1", "250"], ["0", "-1", ""]),
        (of_a_number, "optional 5", ["5", ""], ["6"]),
        (of_a_number, "0 or absent", ["0", ""], ["1"]),
        (of_text, "day < 12", ["20270511"], ["20270512", "20270525", "0511", ""]),
        (of_text, "10", ["10"], ["10.0", "010", "10 20"]),
        (of_text, "{A.symbol}", ["XYZ"], ["xyz"]),
        (of_text, "*", ["anything"], [""]),
        (of_text, "none", [""], ["none"]),
        (of_text, "=this or that", ["this or that"], ["this", "that"]),
        (of_text, "contains too late", ["Far TOO LATE now"], ["too soon", ""]),
        (of_a_status, "Filled", ["2"], ["1", "Filled"]),
        (of_a_status, "partially filled or 2", ["1", "2"], ["0"]),
        (of_a_status, "New", ["0 2"], ["1 2", "02"]),
        (of_a_status, "Z", ["Z"], ["0"]),
    ],
)
def test_a_condition_holds_for_the_values_that_it_states(kind, text, holds_for, fails_for):
    condition = kind(text)
    held = [found for found in (*holds_for, *fails_for) if condition.holds(found, lookup, {})]
    assert held == holds_for


def test_a_capture_takes_the_first_value_and_holds_later_ones_to_it():
    condition, captured = of_text("$EVENT"), {}
    assert condition.describe(lookup, captured) == "any value"
    assert [condition.holds(x, lookup, captured) for x in ("", "E1", "E2", "E1")] == [
        *(False, True, False, True)
    ]
    assert condition.describe(lookup, captured) == "E1"


def test_an_unknown_figure_gives_no_verdict_unless_another_alternative_holds():
    condition = of_a_number("{B.price} or 7")
    assert condition.holds("7", lookup, {})
    with pytest.raises(UnknownValue, match=r"B\.price"):
        condition.holds("8", lookup, {})


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        (of_a_status("New or Filled"), "New (0) or Filled (2)"),
        (of_a_number("> 0 and <= {A.price}"), "> 0 and <= 10.50"),
        (of_a_number("{B.price}"), "B's price"),
        (of_a_number("optional ~5"), "any size (script: 5), if sent"),
        (of_a_number("> 0 and $SIZE"), "> 0"),
    ],
)
def test_a_condition_is_described_with_names_and_figures(condition, words):
    assert condition.describe(lookup, {}) == words


@pytest.mark.parametrize(
    ("kind", "text", "complaint"),
    [
        (of_text, ">", "is no condition"),
        (of_text, "$1st", "is no condition"),
        (of_text, "> ten", "is not a number"),
        (of_a_number, "A.price", "Put an expression in braces"),
        (of_a_status, "Filed", 'Did you mean "Filled"'),
    ],
)
def test_a_condition_that_cannot_be_read_is_refused_with_the_fix(kind, text, complaint):
    with pytest.raises(InputError, match=complaint):
        kind(text)
