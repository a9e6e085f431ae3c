import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.fix.dictionary import Dictionary, stock_dictionary
from fixdesk.fix.groups import nest
from fixdesk.fix.message import Message

FIX44 = Dictionary([stock_dictionary("FIX44.xml")])


def outline(nodes):
    return " ".join(
        f"{node.tag}{'?' * node.guessed}{'!' * node.miscounted}"
        + "".join(f"({outline(entry)})" for entry in node.entries)
        for node in nodes
    )


def nested(text, dictionary=FIX44):
    pairs = (pair.split("=") for pair in text.split())
    return outline(nest(Message((int(number), value) for number, value in pairs), dictionary))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "35=D 453=2 448=A 802=2 523=x 803=1 523=y 452=7 448=B 452=3 55=X",
            "35 453(448 802(523 803)(523) 452)(448 452) 55",
        ),
        ("35=D 453=2 448=A 9001=x 448=B 9001=y 55=X", "35 453(448 9001)(448 9001) 55"),
        ("35=D 453=1 448=A 9001=x 452=3 9002=y 55=X", "35 453(448 9001 452) 9002 55"),
        ("35=D 453=0 55=X", "35 453 55"),
        ("35=D 453=3 448=A 448=B 55=X", "35 453!(448)(448) 55"),
        ("35=D 453=1 448=A 448=B 55=X", "35 453!(448)(448) 55"),
        ("35=D 453=1 55=X", "35 453! 55"),
        ("35=U1 268=2 269=0 270=1 269=1 270=2 10=000", "35 268(269 270)(269 270) 10"),
        ("35=8 9000=2 9001=a 9002=b 9001=c 9002=d 55=X", "35 9000?(9001 9002)(9001 9002) 55"),
        ("35=8 38=2 58=a 58=b", "35 38 58 58"),
    ],
)
def test_fields_nest_as_the_dictionary_says_and_by_guess_where_it_is_silent(text, expected):
    assert nested(text) == expected


def test_a_users_dictionary_adds_groups_even_through_a_circular_component(tmp_path):
    own = tmp_path / "own.xml"
    own.write_text(
        '<fix><messages><message name="Order" msgtype="D"><component name="Fees"/></message>'
        '</messages><components><component name="Fees"><group name="NoFees"><field name="Fee"/>'
        '<component name="Fees"/></group></component></components><fields>'
        '<field number="9000" name="NoFees"/><field number="9001" name="Fee"/></fields></fix>'
    )
    dictionary = Dictionary([stock_dictionary("FIX44.xml"), own])
    assert nested("35=D 9000=1 9001=a 453=1 448=A", dictionary) == "35 9000(9001) 453(448)"


def flattened(nodes):
    for node in nodes:
        yield node.tag, node.value
        for entry in node.entries:
            yield from flattened(entry)


TAGS = st.sampled_from([453, 448, 452, 802, 523, 55, 9000, 9001, 10])


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(TAGS, st.sampled_from(["0", "1", "2", "3", "x", "²"]))))
def test_no_field_is_lost_or_moved_however_badly_the_groups_are_formed(fields):
    fields = [(35, "D"), *fields]
    assert list(flattened(nest(Message(fields), FIX44))) == fields
