"""With the tally, a summary must be exactly what the blotter alone gives."""

import itertools
import random
from unittest import mock

import pytest

from fixdesk.cli.printing.summary import report_lines
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.selection import Logs, Selection
from fixdesk.logs.summary.summarizer import Summarizer
from fixdesk.logs.summary.tally import PlainOrder
from fixdesk.logs.summary.templates import NotPlain, Template, Templates
from tests.bench import traffic
from tests.logs.samples import ACK, DIALECTS, FILL, LOGONS, ORDER, conversation, write
from tests.logs.test_public_data import listed

ODD_VALUES = {
    **dict.fromkeys((38, 32, 14, 151), ("0", "25", "25.0", "-1", "1e2", "9000")),
    **dict.fromkeys((44, 31, 6, 99, 110, 111), ("0", "0.00", "12.500", "-3", "1,5")),
    **dict.fromkeys((11, 41, 37, 17, 19), ("NONE", "0", "na", "other")),
    **dict.fromkeys((150, 39), "0123456789ACDEFGHI"),
    **dict.fromkeys((43, 97), "YN"),
    **dict.fromkeys((20, 40, 54, 59, 442), "01234"),
    **dict.fromkeys((52, 60), ("20270306-09:00:00", "20270305-08:00:00", "soon")),
    34: ("1", "7", "007", "x"),
    35: "089DFGH",
    55: ("AKX", "OTHER"),
    58: ("fine", "a=b", "é", "was made-up-password", "see 8=FIX.4.4"),
    66: ("LIST",),
    432: ("20270309",),
    1: ("ACCT-1", "OTHER"),
    15: ("USD", "EUR"),
    48: ("111", "222"),
    200: ("202703", "202706"),
    207: ("XMRT",),
    9717: ("CHAIN", "V000000002"),
}
# What a venue may put in, or leave out of, all the requests, reports or fills of one order.
HABITS = [
    *({200: month} for month in ("202703", "202706")),
    {167: "FUT", 200: "202703", 48: "111"},
    {167: "OPT", 200: "202703", 201: "1", 202: "14.0"},
    {55: None, 48: "111"},
    *({55: "EUR/USD", 15: currency} for currency in ("EUR", "USD")),
    {442: "3"},
    {442: "3", 555: "1", 600: "AKX", 624: "1"},
    {1362: "1", 1363: "F1", 1364: "15", 1365: "5"},
    *({1: "OTHER"}, {11: "1"}, {17: "SAME"}, {37: "NONE"}, {37: "V1"}, {31: "0"}, {911: "0"}),
    *({number: None} for number in (1, 14, 17, 31, 38, 40, 41, 44, 54, 55, 59, 150, 151)),
]


def give_a_habit(messages, dice):
    habit, start = dice.choice(HABITS), dice.choice([0, 0, dice.randrange(len(messages))])
    order = str(dict(dice.choice(messages)).get(11, ""))[: len("ORD-00000001")]
    kinds = dice.choice(["DGF0AE6F54C8", "DG", "0AE6F54C8", "F", "G5"])
    for each in messages[start:]:
        fields = dict(each)
        if str(fields.get(11, "")).startswith(order) and fields.get(150, fields.get(35)) in set(
            kinds
        ):
            each[:] = [pair for pair in (fields | habit).items() if pair[1] is not None]


def spoil(messages, dice):
    place = dice.randrange(len(messages))
    fields, other = dict(messages[place]), dict(dice.choice(messages))
    back = {49: fields.get(56, ""), 56: fields.get(49, ""), 52: fields.get(52, "")}
    number, later = fields.get(34, 1), place + dice.choice([1, 1, 2, 5, 30])

    def insert(new):
        messages.insert(later, list(new.items()))

    match dice.randrange(24):
        case 0:
            del messages[place]
            return
        case 1:
            messages.insert(later, messages.pop(place))
            return
        case 2:
            insert(fields | dice.choice([{}, {43: "Y"}, {34: 9000}, {49: "VENUE", 56: "COPY"}]))
        case 3:
            insert(
                {35: dice.choice("3j9"), 34: 9000} | back | dice.choice([{45: number}, {434: 1}])
            )
        case 4:
            header = {key: fields.get(key, "") for key in (34, 49, 56, 52)}
            insert({35: "4"} | header | {43: "Y", 123: "Y", 36: dice.randrange(60)})
        case 5:
            bust = {35: "8", 34: 9000, 49: "VENUE", 56: "DESK", 150: dice.choice("GHF"), 32: 5}
            insert(bust | {dice.choice([17, 19]): fields.get(17, "")})
        case 6:
            key = dice.choice([11, 41, 37, 17])
            fields[key] = other.get(key, "")
        case 7:
            fields.pop(dice.choice(list(fields)[1:]))
        case 8:
            old, new = fields.get(11), other.get(11, "")
            messages[:] = [[(k, new if v == old else v) for k, v in each] for each in messages]
            return
        case 9:
            capture = {35: "AE", 34: 9000, 49: "VENUE", 56: "DESK", 487: dice.choice("012"), 32: 5}
            insert(capture | {dice.choice([17, 19, 572]): fields.get(17, "")})
        case 10:
            header = {key: fields.get(key, "") for key in (34, 49, 56, 52)}
            skip = {35: "4"} | header | {123: dice.choice("YN"), 36: dice.randrange(60)}
            fields = dice.choice([skip, {35: "A"} | header | {34: 1}])
        case 11 | 12 | 13 | 14 | 15 | 16:
            give_a_habit(messages, dice)
            return
        case _:
            key = dice.choice(list(ODD_VALUES))
            fields[key] = dice.choice(ODD_VALUES[key])
    messages[place] = list(fields.items())


def faulty_log(seed, source):
    dice = random.Random(seed)
    flow = traffic.numbered(source(dice), dice, losses=0.02)
    messages = list(itertools.islice(flow, 90))
    if dice.random() < 0.5:
        messages = [[(k, "AKX" if k == 55 else v) for k, v in each] for each in messages]
    for _ in range(dice.randrange(12)):
        spoil(messages, dice)
    if dice.random() < 0.3:
        for sender in ("DESK", "VENUE"):
            sent = [each for each in messages if (49, sender) in each and (43, "Y") not in each]
            restart = dice.choice([1000, 20])
            for count, each in enumerate(sent):
                each[:] = [(k, count % restart + 1 if k == 34 else v) for k, v in each]
    version = dice.choice(["FIX.4.4", "FIX.4.2"])
    lines = [traffic.logged(each, version) for each in messages]
    for place in dice.sample(range(len(lines)), dice.randrange(3)):
        line, cut = lines[place], dice.randrange(len(lines[place]))
        lines[place] = dice.choice([line[:cut] + b"\n", line[:cut] + line[cut + 1 :], b"# x\n"])
    return b"".join(lines).replace(b"\x01", dice.choice([b"\x01", b"|", b"^A"]))


def summary_of(*paths, dialects=DIALECTS):
    logs, summarizer = Logs(paths, Selection(), dialects.masker()), Summarizer(dialects)
    summarizer.read(logs.in_time_order())
    return summarizer.finish(logs.coverage)


def printed(summary):
    return "".join([*report_lines(summary), *summary.json_pieces()]).replace("{", "\n{")


def plain_share(summary):
    orders = [order for _, each in summary.orders for order in each]
    return sum(isinstance(order, PlainOrder) for order in orders) / max(len(orders), 1)


def assert_alike(*paths, dialects=DIALECTS):
    """Returns the share of the orders that the tally followed."""
    with mock.patch.object(Templates, "read", side_effect=NotPlain):
        folded = summary_of(*paths, dialects=dialects)
    tallied = summary_of(*paths, dialects=dialects)
    assert plain_share(folded) == 0
    assert printed(tallied) == printed(folded)
    return plain_share(tallied)


@pytest.mark.parametrize("source", [traffic.orders, traffic.drop_copy])
def test_logs_with_faults(tmp_path, source):
    logs = (write(tmp_path, faulty_log(seed, source), f"{seed}.log") for seed in range(100))
    assert sum(map(assert_alike, logs)) > 30


@pytest.mark.parametrize("is_a_copy", [False, True])
def test_logs_with_faults_where_an_amend_states_the_remainder(tmp_path, is_a_copy):
    def source(dice):
        return (each for each in traffic.sola(dice) if not is_a_copy or each[1][35] not in "DFG")

    sola = Dialects("sola")
    logs = (write(tmp_path, faulty_log(seed, source), f"{seed}.log") for seed in range(50))
    assert sum(assert_alike(log, dialects=sola) for log in logs) > 15


@pytest.mark.parametrize("venue", ["", "cqg", "b3", "sola"])
@pytest.mark.parametrize("source", [traffic.orders, traffic.drop_copy])
def test_a_file_for_each_direction(tmp_path, source, venue):
    dialects = Dialects(venue)
    for seed in range(895, 900):
        lines = faulty_log(seed, source).splitlines()
        ours = write(tmp_path, [line for line in lines if b"49=DESK" in line], "out.log")
        theirs = write(tmp_path, [line for line in lines if b"49=DESK" not in line], "in.log")
        assert_alike(ours, theirs, dialects=dialects)


@pytest.mark.parametrize(("path", "row"), listed("logs"))
def test_a_public_log(path, row):
    assert_alike(path)


@pytest.mark.parametrize("number", [5, 1000])
def test_our_reject_of_a_report_long_past(tmp_path, number):
    lives = [
        line.replace("A1", f"A{n}").replace("V1", f"V{n}").replace("17=", f"17={n}")
        for n in range(520)
        for line in (ORDER, ACK, FILL)
    ]
    assert assert_alike(write(tmp_path, conversation(*LOGONS, *lives, f"> 3 45={number}"))) > 0


@pytest.mark.parametrize(
    ("source", "venue"), [(traffic.orders, ""), (traffic.drop_copy, ""), (traffic.sola, "sola")]
)
def test_most_orders_of_an_ordinary_log_stay_out_of_the_blotter(tmp_path, source, venue):
    dice = random.Random(1)
    messages = itertools.islice(traffic.numbered(source(dice), dice), 1500)
    path = write(tmp_path, b"".join(map(traffic.logged, messages)))
    assert assert_alike(path, dialects=Dialects(venue)) > 0.9


@pytest.mark.parametrize(
    ("tags", "share"), [("15=USD", 1), ("55=EUR/USD 15=EUR", 1), ("55=EUR/USD 15=USD", 0)]
)
def test_a_currency_needs_the_blotter_only_if_the_size_may_be_in_it(tmp_path, tags, share):
    lines = conversation(*(f"{line} {tags}" for line in (ORDER, ACK, FILL)))
    assert assert_alike(write(tmp_path, lines)) == share


@pytest.mark.parametrize("with_orders", [True, False])
def test_a_forward_is_told_from_spot_by_its_value_date(tmp_path, with_orders):
    lines = []
    for n, (side, due) in enumerate([(1, 304), (1, 406), (2, 406)]):
        # An order can close it when its value date is as near as spot.
        day = 401 if with_orders and side == 2 else 302
        terms = f"11=C{n} 55=EUR/USD 54={side} 38={n + 4} 60=20270{day}-10:00:00 64=20270{due}"
        lines += [f"> D {terms} 40=1"] * with_orders
        lines += [f"< 8 {terms} 37=V{n} 17=E{n} 150=F 39=2 32={n + 4} 31=1.1 14={n + 4} 151=0"]
    assert_alike(path := write(tmp_path, conversation(*lines)))
    held = {each.symbol: each.quantity for each in summary_of(path).holdings}
    assert held == {"EUR/USD": 4, "EUR/USD 20270406": -1}


def test_an_order_in_the_second_currency_that_fills_in_the_first_is_marked(tmp_path):
    lines = conversation(f"{ORDER} 55=EUR/USD 15=USD", f"{FILL} 55=EUR/USD 15=EUR")
    assert "currency-unclear" in summary_of(write(tmp_path, lines)).holdings[0].doubt


@pytest.mark.parametrize(("currency", "is_marked"), [("USD", True), ("EUR", False)])
def test_a_pair_with_a_suffix_is_marked_if_its_size_may_be_in_dollars(
    tmp_path, currency, is_marked
):
    lines = conversation(*(f"{line} 55=EURUSD.m 15={currency}" for line in (ORDER, FILL)))
    assert bool(summary_of(write(tmp_path, lines)).holdings[0].doubt) is is_marked


def test_a_tag_that_nothing_reads_may_differ_in_every_message(tmp_path):
    fills = [f"{FILL} 17=E{n} 32=1 14={n} 151={10 - n} 5979={n}" for n in range(1, 10)]
    path = write(tmp_path, conversation(*fills))
    with mock.patch("fixdesk.logs.summary.templates.Template", wraps=Template) as made:
        assert assert_alike(path) == 1
    assert made.call_count == 1


def test_a_report_that_comes_late_takes_its_place_by_number(tmp_path):
    lines = conversation(ORDER, ACK, f"{ACK} 34=5 17=E8 44=5", f"{ACK} 34=3 17=E9 44=6")
    assert assert_alike(write(tmp_path, lines)) == 0
