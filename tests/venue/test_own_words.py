import pytest

from fixdesk import paths
from fixdesk.desk.desk import open_desk
from fixdesk.desk.lines.templates import Templates, spelled_out
from fixdesk.errors import InputError
from fixdesk.fix.message import Message
from fixdesk.profile.load import load_profile
from fixdesk.ui.completion import completions
from fixdesk.venue import catalog
from fixdesk.venue.decode.terms import plain_words
from tests.support.command import run_fixdesk
from tests.support.tape import Tape, profile_of

WORDS = """
stp = { tag = 8000, values = { newest = "N", oldest = "O" } }
trader = { tag = 9001 }
floor = { tag = 111 }
postonly = { tag = 18, value = "6" }
peg = { tag = 18, values = { mid = "M", primary = "R" } }
opening = { tag = 59, value = "2" }
closing = { tag = 59, value = "7" }
"""
DIALECT = f"[dialect.orders.words]{WORDS}"


def write_venue(words):
    path = paths.user_venues() / "acme" / "venue.toml"
    path.parent.mkdir(parents=True)
    path.write_text(f'extends = "fix44"\n[orders.words]\n{words}')


def sent(tape, line, *numbers):
    message = Message(tape.type(line).fields)
    return [message.get(number) for number in numbers]


def test_each_kind_of_word_sets_its_tag_and_reads_back():
    tape = Tape(tables=DIALECT)
    draft = tape.type('buy 1 XYZ @ 10 STP Oldest trader "Ann B" postonly peg mid')
    assert {(8000, "O"), (9001, "Ann B"), (18, "6 M")} <= set(draft.fields)
    words = ["stp oldest", 'trader "Ann B"', "postonly", "peg mid"]
    assert plain_words(tape.profile, draft.fields) == words


def test_an_amend_changes_the_words_that_it_has_and_keeps_the_others():
    tape = Tape(tables=DIALECT)
    tape.type("buy 5 XYZ @ 10 gtc stp oldest trader ann postonly peg mid as A")
    tape.play("< 35=8 11=C1 37=O1 17=E1 150=0 39=0 55=XYZ 54=1 38=5 14=0 151=5")
    changed = sent(tape, "amend A stp newest peg primary closing", 8000, 9001, 18, 59)
    assert changed == ["N", "ann", "6 R", "7"]


def test_a_number_after_a_word_is_read_with_the_profiles_decimal_mark():
    tape = Tape(top='decimal_mark = ","', tables=DIALECT)
    assert sent(tape, "buy 9 XYZ @ 10 floor 1,5", 111) == ["1.5"]


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("stp newst", 'has no stp "newst". Did you mean "newest"'),
        ("trader", 'the value of "trader" is missing'),
        ("postonly postonly", "repeats or contradicts"),
        ("postonyl", 'Did you mean "postonly"'),
        ("gtc opening", r"both set TimeInForce \(59\)"),
        ("opening closing", r"both set TimeInForce \(59\)"),
    ],
)
def test_a_word_is_sent_or_refused_but_never_dropped(words, error):
    with pytest.raises(InputError, match=error):
        Tape(tables=DIALECT).type(f"buy 1 XYZ @ 10 {words}")


def test_the_sides_of_a_cross_cannot_differ_in_a_tag_that_they_share():
    tape = Tape(venue="sola", tables=DIALECT)
    with pytest.raises(InputError, match="Give each side or leg the same"):
        tape.type("cross 1 XYZ @ 10 ; buy stp oldest ; sell stp newest")


def test_a_template_with_a_word_works_only_where_the_word_is_known():
    language = profile_of(tables=DIALECT).language
    Templates().save("mine", "buy {qty} XYZ @ 10 stp {how} postonly", language)
    assert spelled_out("use mine 3 oldest", language) == "buy 3 XYZ @ 10 stp oldest postonly"
    with pytest.raises(InputError, match=r'templates\.toml:\d+: "stp" is not an option'):
        spelled_out("use mine 3 oldest", profile_of().language)


async def test_completion_offers_the_words_and_their_values():
    write_venue(WORDS)
    offered = {
        "buy 1 XYZ @ 10 po": ["postonly"],
        "buy 1 XYZ @ 10 stp ": ["newest", "oldest"],
        "buy 1 XYZ @ 10 trader ": [],
        "amend A stp oldest pe": ["peg"],
        "instrument XYZ po": [],
    }
    async with open_desk(load_profile("acme", practice=True), {}, still=True) as desk:
        assert {line: completions(line, desk, {}) for line in offered} == offered


def test_an_order_with_a_venues_own_word_reaches_its_practice_exchange():
    write_venue('now = { tag = 59, value = "3" }')
    symbol = next(iter(catalog.load_venue("acme").practice.instruments))
    price = catalog.load_venue("acme").practice.instruments[symbol].price - 1
    lines = [f"buy 1 {symbol} @ {price} now as A", "wait A canceled"]
    run = run_fixdesk("send", "acme", "--practice", "--json", *lines)
    assert (run.code, run.json["orders"][0]["status"]) == (0, "canceled")


@pytest.mark.parametrize(
    ("word", "error"),
    [
        ("ioc = { tag = 9001 }", "already a word of the order line"),
        ("leaves = { tag = 9001 }", "already a word of the order line"),
        ("sell = { tag = 9001 }", "already a word of the order line"),
        ('"Two words" = { tag = 9001 }', "cannot be a word"),
        ('short = { tag = 54, value = "5" }', "cannot set tag 54"),
        ('both = { tag = 9001, value = "A", values = { b = "B" } }', "Keep one"),
    ],
)
def test_a_word_that_cannot_work_is_refused_with_its_line(word, error):
    write_venue(f"trader = {{ tag = 9002 }}\n{word}")
    with pytest.raises(InputError, match=rf"venue\.toml:4: .*{error}"):
        load_profile("acme", practice=True)


def test_a_word_cannot_stand_before_a_secret():
    with pytest.raises(InputError, match=r'uat\.toml:\d+: the word "pin" would show a secret'):
        profile_of(tables="[dialect.orders.words]\npin = { tag = 554 }")
