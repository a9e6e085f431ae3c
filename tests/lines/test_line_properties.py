import contextlib
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.errors import InputError
from fixdesk.extensions.registry import LANGUAGE
from fixdesk.lines.commands import NewOrder, Side
from fixdesk.lines.numbers import read_number
from fixdesk.lines.options import AMEND_OPTIONS, ORDER_OPTIONS
from fixdesk.lines.words import LineError

SEEDED = settings(derandomize=True, deadline=None, max_examples=150, database=None)
PRICES = st.decimals(min_value=-(10**6), max_value=10**6, places=4)
WORDS = st.sampled_from(
    [*ORDER_OPTIONS, *AMEND_OPTIONS, "1", "0", "1,000", "-2.5", "XYZ", ";", "58=x", "2s", '"', "#"]
)


@SEEDED
@given(
    st.sampled_from(list(LANGUAGE.verbs)),
    st.lists(WORDS | st.text("aé1=“\x1b ", max_size=4), max_size=9),
)
def test_any_line_is_a_command_or_an_error_that_points_into_it(verb, words):
    line = " ".join([verb, *words])
    try:
        assert LANGUAGE.parse(line) is not None
    except LineError as error:
        assert 1 <= error.column <= len(line) + 1


@SEEDED
@given(st.sampled_from(Side), st.integers(1, 10**9), PRICES, st.data())
def test_order_case_spacing_and_decimal_mark_do_not_change_an_order(side, size, price, data):
    mark, gap = data.draw(st.sampled_from(".,")), data.draw(st.sampled_from([" ", " \t", "\u00a0"]))
    spell = data.draw(st.sampled_from([str.lower, str.upper, str.title]))
    options = [("@", f"{price:f}".replace(".", mark)), ("account", "a1"), ("as", "Mine")]
    words = [spell(side.value), str(size), "xYz"]
    for keyword, value in data.draw(st.permutations(options)):
        words += [spell(keyword), value]
    expected = NewOrder(side, Decimal(size), "xYz", price=price, account="a1", name="Mine")
    assert LANGUAGE.parse(gap.join(words)) == expected


@SEEDED
@given(st.decimals(min_value=0, max_value=10**8, places=3), st.integers(0, 3), st.booleans())
def test_a_grouped_number_is_read_as_its_writer_meant_or_refused(number, places, is_european):
    number = round(number, places)
    text = f"{number:,f}".translate(str.maketrans(",.", ".,") if is_european else {})
    with contextlib.suppress(InputError):
        assert read_number(text, "," if is_european else ".") == number
