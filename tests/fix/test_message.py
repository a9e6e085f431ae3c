"""Messages that share a shape, and the quick way to split them."""

import pickle

from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.fix.message import decode, encode, parse, split_fields

FIELDS = st.lists(
    st.tuples(st.sampled_from([34, 35, 55, 58, 95, 96]), st.text("a1=\x01é", max_size=4))
)


@settings(derandomize=True, database=None, deadline=None)
@given(FIELDS)
def test_a_message_has_the_fields_that_are_found_one_by_one(fields):
    raw = encode("FIX.4.4", fields)
    expected = tuple((number, decode(value)) for number, value in split_fields(raw))
    first, message = dict(reversed(expected)), parse(raw)
    assert (message.fields, message.problems) == (expected, ())
    assert message.pick((35, 55, 58)) == tuple(first.get(each, "") for each in (35, 55, 58))
    assert message.all(55) == [value for number, value in expected if number == 55]


def test_messages_with_the_same_tags_share_a_shape_and_no_value():
    one, other = (parse(encode("FIX.4.4", [(35, "D"), (55, name)])) for name in ("KIWI", "PLUM"))
    assert one.shape is other.shape
    assert (one.pick((55,)), other.pick((55,)), other.pick(())) == (("KIWI",), ("PLUM",), ())
    assert pickle.loads(pickle.dumps(other)).fields == other.fields
