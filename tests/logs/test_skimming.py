"""Skimming a log must give exactly what the true fold gives."""

import contextlib
import itertools
import random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fixdesk.cli.log_report import report_lines
from fixdesk.logs.dialects import Dialects
from fixdesk.logs.plain_order import PlainOrder
from fixdesk.logs.selection import Logs, Selection
from fixdesk.logs.summarizer import Summarizer, in_time_order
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
}


def spoil(messages, dice):
    place = dice.randrange(len(messages))
    fields, other = dict(messages[place]), dict(dice.choice(messages))
    back = {49: fields.get(56, ""), 56: fields.get(49, ""), 52: fields.get(52, "")}
    number, later = fields.get(34, 1), place + dice.choice([1, 1, 2, 5, 30])

    def insert(new):
        messages.insert(later, list(new.items()))

    match dice.randrange(14):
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
        case _:
            key = dice.choice(list(ODD_VALUES))
            fields[key] = dice.choice(ODD_VALUES[key])
    messages[place] = list(fields.items())


def faulty_log(seed, source):
    dice = random.Random(seed)
    flow = traffic.numbered(source(dice), dice, losses=0.02)
    messages = list(itertools.islice(flow, 90))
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


def summary_of(*paths, skims=True, sifts=True, dialects=DIALECTS):
    logs, summarizer = Logs(paths, Selection()), Summarizer(dialects, sifts=sifts)
    with logs.skimmed(summarizer.skimmer) if skims else contextlib.nullcontext(logs.each()) as each:
        summarizer.read(in_time_order(each))
    return summarizer.finish(logs.coverage)


def printed(summary):
    return "".join(report_lines(summary)), "".join(summary.json_pieces()).replace("{", "\n{")


def assert_alike(*paths, dialects=DIALECTS):
    folded = printed(summary_of(*paths, skims=False, sifts=False, dialects=dialects))
    assert printed(summary_of(*paths, dialects=dialects)) == folded
    assert printed(summary_of(*paths, skims=False, dialects=dialects)) == folded


def orders_of(summary):
    return [order for _, orders in summary.orders for order in orders]


@pytest.mark.parametrize("source", [traffic.orders, traffic.drop_copy])
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@example(seed=88)
@given(seed=st.integers(0, 2**32))
def test_a_log_with_faults(tmp_path_factory, source, seed):
    assert_alike(write(tmp_path_factory.getbasetemp(), faulty_log(seed, source), "faulty.log"))


@pytest.mark.parametrize("venue", ["", "cqg", "b3"])
@pytest.mark.parametrize("source", [traffic.orders, traffic.drop_copy])
def test_a_file_for_each_direction(tmp_path, source, venue):
    for seed in range(895, 905):
        lines = faulty_log(seed, source).splitlines()
        ours = write(tmp_path, [line for line in lines if b"49=DESK" in line], "out.log")
        theirs = write(tmp_path, [line for line in lines if b"49=DESK" not in line], "in.log")
        assert_alike(ours, theirs, dialects=Dialects(venue))


@pytest.mark.parametrize(("path", "row"), listed("logs"))
def test_a_public_log(path, row):
    assert_alike(path)


def test_a_reject_of_a_report_long_past(tmp_path):
    lives = [line.replace("A1", f"A{n}") for n in range(520) for line in (ORDER, ACK, FILL)]
    assert_alike(write(tmp_path, conversation(*LOGONS, *lives, "> 3 45=5")))


@pytest.mark.parametrize("source", [traffic.orders, traffic.drop_copy])
def test_most_orders_of_an_ordinary_log_stay_out_of_the_fold(tmp_path, source):
    dice = random.Random(1)
    messages = itertools.islice(traffic.numbered(source(dice), dice), 1500)
    path = write(tmp_path, b"".join(map(traffic.logged, messages)))
    orders = orders_of(summary_of(path))
    assert sum(isinstance(order, PlainOrder) for order in orders) > 0.9 * len(orders)


def test_a_venue_with_habits_of_its_own_is_folded(tmp_path):
    other = [line.replace("A1", "A2").replace("V1", "V2") for line in (ORDER, ACK)]
    path = write(tmp_path, conversation(*LOGONS, ORDER, ACK, *other))
    orders = orders_of(summary_of(path, dialects=Dialects("sola")))
    assert not any(isinstance(order, PlainOrder) for order in orders)
