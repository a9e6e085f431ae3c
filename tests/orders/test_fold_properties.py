import random

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tape import ORDER, Tape

STEPS = ["fill", "fill", "amend", "refused", "bust", "correct", "status", "cancel"]


def story(steps):
    """Our requests, an honest venue's reports, and the quantity that stands filled."""
    ours, theirs = [f"> {ORDER}"], []
    current, quantity, fills = "C1", 100, {}

    def report(text, status=None):
        filled = sum(fills.values())
        status = status or ("0", "1", "2")[(filled > 0) + (filled == quantity)]
        totals = f"38={quantity} 14={filled} 151={0 if status == '4' else quantity - filled}"
        theirs.append(f"< 35=8 17=E{len(theirs)} 37=O{current} {text} 39={status} {totals}")

    report("11=C1 150=0")
    for step, size in steps:
        fresh, exec_id = f"C{len(ours) + 1}", f"E{len(theirs)}"
        if step == "fill" and (size := min(size, quantity - sum(fills.values()))):
            fills[exec_id] = size
            report(f"11={current} 150=F 32={size} 31={size % 7 + 1}")
        elif step in ("amend", "refused"):
            ours.append(f"> 35=G 11={fresh} 41={current} 38={quantity + size} 44={size}")
            if step == "refused":
                theirs.append(f"< 35=9 11={fresh} 41={current} 58=No {size}")
                continue
            earlier, current, quantity = current, fresh, quantity + size
            report(f"11={current} 41={earlier} 150=5")
        elif step in ("bust", "correct") and fills:
            was = fills.pop(target := list(fills)[size % len(fills)])
            if step == "correct":
                fills[exec_id] = was = min(was, size)
            report(f"11={current} 19={target} 150={'H' if step == 'bust' else 'G'} 32={was} 31=3")
        elif step == "status":
            report(f"11={current} 150=I")
        elif step == "cancel" and sum(fills.values()) < quantity:
            ours.append(f"> 35=F 11={fresh} 41={current}")
            report(f"11={fresh} 41={current} 150=4", "4")
            break
    return ours, [f"{line} 34={n}" for n, line in enumerate(theirs, 2)], sum(fills.values())


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.sampled_from(STEPS), st.integers(1, 60)), max_size=10),
    st.randoms(use_true_random=False),
    st.booleans(),
)
def test_the_fold_ends_the_same_whatever_is_repeated_or_resent_out_of_order(steps, dice, replay):
    ours, theirs, filled = story(steps)
    in_order = Tape(*ours, "< 35=A 34=1", *theirs)
    assert (in_order.position, in_order.codes) == (str(filled), [])

    arrived = [line for line in theirs if dice.random() < 0.5]
    resent = [f"{line} 43=Y" for line in theirs if line not in arrived or dice.random() < 0.5]
    dice.shuffle(resent)
    shuffled = Tape(*ours, "< 35=A 34=1", *arrived, *resent)
    if replay:
        trades = [line.rpartition(" 34=")[0] for line in theirs if " 32=" in line]
        shuffled.play("< 35=A 34=1", *dice.sample(trades, len(trades)))
    assert shuffled.json["orders"] == in_order.json["orders"]
    assert shuffled.blotter.positions() == in_order.blotter.positions() or not filled
    assert (shuffled.position, set(shuffled.codes) - {"duplicate-execution"}) == (
        str(filled),
        set(),
    )


def test_no_jumble_of_fields_can_stop_the_fold():
    """The journal is folded again at each start, so one such message would end a profile."""
    dice = random.Random(7)
    numbers = ["0", "1", "-1", "40", "100", "1e99", "1e-99", "0,5", "x", "", "9" * 20]
    ids = ["C1", "C2", "C3", "E1", "E2", "NONE", ""]
    codes = [*"0123456789ACEFGHI", ""]
    values = {
        **dict.fromkeys((6, 14, 31, 32, 38, 44, 45, 99, 151, 36, 371), numbers),
        **dict.fromkeys((11, 41, 37, 17, 19, 66, 379, 55), ids),
        **dict.fromkeys((20, 39, 40, 54, 59, 102, 103, 150, 372, 431, 434, 442, 73), codes),
        **dict.fromkeys((52, 60, 75, 432), ("99999999-99:99:99", "20270302-14:00:00", "00000000")),
        **dict.fromkeys((43, 123), "YN"),
    }
    for _ in range(120):
        tape = Tape(f"> {ORDER}")
        for _ in range(25):
            kind = dice.choice(["< 35=8"] * 9 + [f"< 35={t}" for t in "93jNA"] + ["> 35=G"])
            kind = kind if dice.random() < 0.9 else f"> 35={dice.choice('DEFH4')}"
            fields = [f"{n}={dice.choice(values[n])}" for n in values if dice.random() < 0.5]
            tape.play(" ".join([kind, f"34={dice.randint(1, 30)}", *fields]))
        assert all(order["leaves"][0] != "-" for order in tape.give_up().next_day().json["orders"])
