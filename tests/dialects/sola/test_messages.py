import pytest

from fixdesk.errors import InputError, StoppedError
from fixdesk.extensions.registry import LANGUAGE
from tests.dialects.sola.reel import DEFAULTS, MAR, Reel, part_filled
from tests.support.tape import body, profile_of

LEG = "600=FIB 609=FUT 610=202703 16454=19 687=5 566=2.5"


def tags(draft):
    return dict(draft.fields)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("buy 5 CALL @ 2", {167: "OPT", 55: "ENI", 201: "1", 202: "14", 47: "C", 77: "O"}),
        ("buy 5 ROLL @ -2", {167: "STR", 55: "FIB_S1", 200: None, 44: "-2"}),
        ("buy 5 MAR @ 2 fok", {59: "3", 110: "5"}),
        ("sell 9 MAR stop 2.10 @ 2", {40: "4", 99: "2.10", 5255: "S"}),
        ("sell 9 MAR stop 2.10 trigger bid", {40: "3", 5255: "E"}),
        ("sell 9 MAR mkt through", {40: "V", 44: None, 5255: None}),
        ("sell 9 MAR stop 2 through", {40: "W", 99: "2", 5255: "S"}),
        ("buy 5 MAR @ 2 with 0201 deferred", {40: "C", 337: "0201", 1390: "2"}),
        ("buy 5 MAR @ 2 cpi", {40: "R", 337: None}),
        ("buy 5 MAR @ 2 capacity house close text Hi", {47: "F", 77: "C", 58: "Hi"}),
        ("buy 5 MAR @ 99999.5000", {44: "99999.5"}),
    ],
)
def test_a_line_becomes_listed_tags_only(line, expected):
    draft = Reel().type(line)
    assert {number: tags(draft).get(number) for number in expected} == expected
    assert draft.warnings == []


def test_an_unlisted_tag_goes_out_with_a_warning():
    draft = Reel().type("buy 5 MAR @ 2 21=1")
    assert tags(draft)[21] == "1"
    assert "does not list HandlInst (21)" in draft.warnings[0]


@pytest.mark.parametrize(
    ("line", "tables", "fix"),
    [
        ("buy 5 MAR @ 2 open", "", '"capacity client" or 47=C'),
        ("buy 5 MAR @ 2 47=C", "", '"open" or 77=O'),
        ("buy 5 NEW @ 2", DEFAULTS, "Define the instrument first"),
        ("buy 5 NEW @ 2 167=OPT 200=202703", DEFAULTS, "PutOrCall (201)"),
        ("buy 5 MAR @ 2 capacity hose", DEFAULTS, "house"),
        ("buy 5 MAR @ 2 committed", DEFAULTS, 'Add "with FIRM"'),
        ("cross 5 MAR @ 2 open capacity house", "", 'Add "account ID"'),
        ("bundle buy 5 MAR @ 2", DEFAULTS, 'Add "with FIRM"'),
        ("bundle buy 5 ROLL @ 2 with 0201", DEFAULTS, "a leg is a future or an option"),
        ("thirdparty buy 5 MAR @ 2 with 1 ; sell 5 MAR @ 2 with 2", "", 'firm = "ID"'),
        ("strategy MAR buy 1 MAR ; sell 1 JUN", DEFAULTS, "Pick another name"),
        ("accept P1", DEFAULTS, '"inbox" lists them'),
    ],
)
def test_what_is_missing_is_named_with_its_fix(line, tables, fix):
    with pytest.raises((InputError, StoppedError)) as stopped:
        Reel(tables=tables).type(line)
    assert fix in str(stopped.value)


def test_a_committed_order_can_leave_out_the_firm_on_purpose():
    draft = Reel().type("buy 5 MAR @ 2 committed 337=")
    assert 337 not in tags(draft)
    assert "left out" in draft.warnings[0]


@pytest.mark.parametrize(
    ("line", "remaining"),
    [("amend A qty 25", "15"), ("amend A leaves 4", "4"), ("amend A @ 2", "11")],
)
def test_an_amend_states_what_should_remain(line, remaining):
    draft = part_filled().type(line)
    assert (tags(draft)[38], tags(draft)[47], draft.warnings) == (remaining, "C", [])


def test_an_amend_that_would_leave_nothing_is_stopped():
    with pytest.raises(StoppedError, match="nothing would remain"):
        part_filled().type("amend A qty 10")


def test_the_gate_weighs_an_amend_by_its_total():
    with pytest.raises(StoppedError, match="quantity 26 is above max_quantity 25"):
        part_filled(tables=f"{DEFAULTS}[limits]\nmax_quantity = 25\n").type("amend A leaves 16")


def test_a_cancel_names_the_instrument_and_no_account():
    assert body(part_filled().type("cancel A")) == (
        "35=F 11=C2 41=C1 37=O1 55=FIB 167=FUT 200=202703 205=19 54=1"
    )


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "cross 20 MAR @ 2.5 cpi deferred ; sell capacity house account B2 text Hi",
            "35=s 55=FIB 167=FUT 200=202703 205=19 38=20 44=2.5 40=R 1390=2 552=2 "
            "54=2 11=C1 1=B2 77=O 58=Hi 47=F 54=1 11=C2 1=A1 77=O 47=C",
        ),
        ("interest MAR 10", "35=R 131=C1 146=1 55=FIB 167=FUT 200=202703 205=19 38=10"),
        (
            "strategy S buy 1 MAR ; sell 2 CALL",
            "35=c 320=C1 321=1 167=STR 146=2 311=FIB 310=FUT 313=202703 314=19 319=1 54=1 "
            "311=ENI 310=OPT 313=202703 314=19 315=1 316=14 319=2 54=2",
        ),
        (
            "bundle buy 5 MAR @ 2.5 with 0201 deferred",
            f"35=AE 16453=B 1041=C1 1390=2 555=1 {LEG} 624=1 448=0201 "
            "577=A1 581=C 77=O 8001=S 11=C2",
        ),
        (
            "thirdparty buy 5 MAR @ 2.5 with 0201 ; sell 5 MAR @ 2.5 with 0202",
            f"35=AE 16453=T 1117=0101 1041=C1 555=2 {LEG} 624=1 448=0201 {LEG} 624=2 448=0202",
        ),
    ],
)
def test_groups_go_out_in_the_venues_order(line, expected):
    draft = Reel().type(line)
    assert (body(draft), draft.warnings) == (expected, [])


FAMILY_LINES = [
    "buy 5 MAR mkt through",
    "buy 5 MAR @ 2 with 0201",
    "buy 5 MAR @ 2 cpi",
    "cross 5 MAR @ 2",
    "interest MAR 5",
    "strategy S buy 1 MAR ; sell 1 JUN",
    "bundle buy 5 MAR @ 2 with 0201",
    "thirdparty buy 5 MAR @ 2 with 0201 ; sell 5 MAR @ 2 with 0202",
]


@pytest.mark.parametrize("line", [*FAMILY_LINES, "accept P1", "buy 5 MAR @ 2 deferred"])
def test_a_venue_without_the_family_refuses_it(line):
    with pytest.raises(StoppedError, match="does not offer"):
        Reel(venue="fix44").type(line)


@pytest.mark.parametrize("line", FAMILY_LINES)
def test_halt_stops_every_family(line):
    reel = Reel()
    reel.blotter.halted = True
    with pytest.raises(StoppedError, match="halted"):
        reel.type(line)


def test_each_leg_is_valued_with_its_own_instrument():
    reel = Reel(tables=f"{DEFAULTS}[limits]\nmax_value = 500\n")
    assert reel.type("bundle buy 100 MAR @ 4 with 0201 ; sell 1 JUN @ 2 with 0201").warnings == []
    with pytest.raises(StoppedError, match=r"value 600 \(3 x 2 x 100\)"):
        reel.type("bundle buy 1 MAR @ 4 with 0201 ; sell 3 JUN @ 2 with 0201")


@pytest.mark.parametrize("terms", ["687=5", "566=2"])
def test_a_proposal_with_no_size_or_no_price_can_only_be_declined(terms):
    reel = Reel(f"< 35=AE 16453=B 571=7 150=0 1041=X 555=1 600=FIB {terms} 624=2 448=0101")
    with pytest.raises(StoppedError, match="size or price"):
        reel.type("accept P1")
    assert (856, "3") in reel.type("decline P1 unclear").fields


@pytest.mark.parametrize(
    "line", ["accept P1", "raw 35=AR|16453=B|571=7|856=2|1041=X", "raw 35=AR|571=7|856=2"]
)
def test_accepting_passes_the_gate_and_declining_always_may(line):
    reel = Reel(
        f"< 35=AE 16453=B 571=7 150=0 1041=X 555=1 {LEG} 624=2 37=L1 448=0101 39=0",
        tables=f"{DEFAULTS}[limits]\nmax_quantity = 4\n",
    )
    with pytest.raises(StoppedError, match="above max_quantity"):
        reel.type(line)
    reel.blotter.halted = True
    assert body(reel.type('decline P1 "too big"')) == (
        f"35=AR 16453=B 571=7 856=3 1041=X 555=1 {LEG} 624=2 37=L1 448=0101 9433=too big"
    )


def test_an_order_placed_elsewhere_is_canceled_with_its_own_block():
    reel = Reel(
        f"< 35=8 11=Z 37=O9 17=E 20=0 150=0 39=0 {MAR.replace('FIB', 'XX')} 54=1 38=5 151=5"
    )
    assert body(reel.type("cancel 1")).endswith("55=XX 54=1 167=FUT 200=202703 205=19")


def test_every_form_spells_a_line_that_can_be_sent():
    values = {"side": "buy", "quantity": "5", "symbol": "MAR", "price": "2", "firm": "0201"}
    values |= {"name": "N", "ratio": "1", "capacity": "house", "position": "close", "text": "a b"}
    families = profile_of("sola").extension.forms()
    assert (len(families), profile_of("fix44").extension.forms()) == (8, [])
    for family in families:
        parts = [values, values | {"side": "sell"}] if family.part_fields else []
        line = family.line(values | {"deferred": "yes"}, parts)
        assert LANGUAGE.parse(line)
        assert Reel().type(line).warnings == []
