import pytest
import quickfix

from fixdesk.fix.dictionary import Dictionary, stock_dictionary
from fixdesk.fix.message import Message, encode, parse
from fixdesk.fix.validation import Reason, violations
from tests.support.venue import pairs

FIX44 = Dictionary([stock_dictionary("FIX44.xml")])
HEADER = "49=A 56=B 34=2 52=20270605-14:30:00"
ORDER = "11=X 55=XYZ 54=1 60=20270605-14:30:00.123 38=5 40=2 44=1.5"
CASES = [
    (f"D {ORDER}", None),
    (f"D {ORDER} 18=1 G", None),
    (f"D {ORDER} 453=2 448=A 452=3 802=1 523=x 448=B 447=D 58=after", None),
    (f"D {ORDER} 453=0", None),
    (f"D {ORDER.replace('54=1 ', '')}", (54, Reason.MISSING)),
    (f"D {ORDER} 9001=x", (9001, Reason.UNKNOWN_TAG)),
    (f"D {ORDER} 39=0", (39, Reason.NOT_IN_THIS_MESSAGE)),
    (f"D {ORDER} 448=A", (448, Reason.NOT_IN_THIS_MESSAGE)),
    (f"D {ORDER} 58=", (58, Reason.EMPTY)),
    (f"D {ORDER} 59=Z", (59, Reason.UNLISTED_VALUE)),
    (f"D {ORDER} 18=1 z", (18, Reason.UNLISTED_VALUE)),
    (f"D {ORDER} 99=1,5", (99, Reason.WRONG_FORMAT)),
    (f"D {ORDER} 126=tomorrow", (126, Reason.WRONG_FORMAT)),
    (f"D {ORDER} 114=yes", (114, Reason.WRONG_FORMAT)),
    (f"D {ORDER} 38=6", (38, Reason.REPEATED)),
    (f"D {ORDER} 57=DESK", (57, Reason.OUT_OF_ORDER)),
    (f"D {ORDER} 453=2 448=A", (453, Reason.WRONG_COUNT)),
    (f"D {ORDER} 453=1 448=A 448=B", (453, Reason.WRONG_COUNT)),
    ("U9 58=x", (35, Reason.UNKNOWN_TYPE)),
]


def framed(text):
    kind, _, body = text.partition(" ")
    return encode("FIX.4.4", pairs(f"35={kind} {HEADER} {body}"))


def found(text, dictionary=FIX44):
    return [each[:2] for each in violations(Message(pairs(text)), dictionary)]


@pytest.fixture(scope="module")
def strict():
    return quickfix.DataDictionary(str(stock_dictionary("FIX44.xml")))


@pytest.mark.parametrize(("text", "expected"), CASES)
def test_a_message_has_a_violation_just_when_quickfix_rejects_it(text, expected, strict):
    raw = framed(text)
    assert [each[:2] for each in violations(parse(raw), FIX44)] == [expected] * bool(expected)
    try:
        strict.validate(quickfix.Message(raw.decode(), strict, True))
    except quickfix.FIXException:
        assert expected
    else:
        assert not expected


def test_a_groups_fields_keep_the_dictionarys_order_and_start_with_its_first():
    assert found(f"35=D {ORDER} 453=1 448=A 452=3 447=D") == [(447, Reason.GROUP_OUT_OF_ORDER)]
    assert found(f"35=D {ORDER} 453=1 452=3") == [(448, Reason.MISSING)]


def test_only_a_framed_message_needs_what_the_session_adds():
    assert found(f"35=D {ORDER}") == []
    assert found(f"8=FIX.4.4 9=5 35=D 49=A 56=B 34=1 {ORDER} 10=000") == [(52, Reason.MISSING)]


def test_before_fix_42_a_char_is_any_text():
    old = Dictionary([stock_dictionary("FIX40.xml")])
    assert found("35=H 11=ORDER-1 55=XYZ 54=1", old) == []


OWN = """<fix major="4" minor="4"><header><field name="MsgType" required="Y"/></header><messages>
<message name="Order" msgtype="D"><field name="Side" required="Y"/>
<component name="Extra" required="N"/></message></messages><components><component name="Extra">
<field name="Desk" required="Y"/></component></components><fields>
<field number="35" name="MsgType"/>
<field number="54" name="Side" type="CHAR"><value enum="1" description="BUY"/></field>
<field number="9001" name="Desk" type="INT"/></fields></fix>"""
ADDED = """<fix><messages><message name="Order" msgtype="D"><field name="Text"/></message>
</messages><fields><field number="54" name="Side"><value enum="2"/></field></fields></fix>"""


def test_a_venues_own_dictionary_replaces_the_stock_and_additions_fill_its_gaps(tmp_path):
    (own := tmp_path / "own.xml").write_text(OWN)
    (added := tmp_path / "additions.xml").write_text(ADDED)
    dictionary = Dictionary([stock_dictionary("FIX44.xml"), own])
    assert [(each.tag, each.required) for each in dictionary.layout("D")] == [
        (54, True),
        (9001, False),
    ]
    assert found("35=D 54=2 58=x", dictionary) == [
        (54, Reason.UNLISTED_VALUE),
        (58, Reason.UNKNOWN_TAG),
    ]
    assert found("35=F 11=X", dictionary) == [(35, Reason.UNKNOWN_TYPE)]
    assert found("35=D 54=2 58=x", Dictionary([stock_dictionary("FIX44.xml"), own, added])) == []
