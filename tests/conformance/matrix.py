"""Plays one order's story through the fold, spelled as FIX 4.2 or as FIX 4.4.

A story has a message on each line. `Y/X` is ClOrdID Y with OrigClOrdID X. After `=>` stands what
the blotter must then say: status, quantity, filled, leaves.

    > amend Y/X 80                        ours: new, amend, cancel or status, and OrderQty
    < fill X partial 100 30 70 32=30      a report: what happened, OrdStatus, 38, 14, 151
    < refused Y/X partial 102=0           an OrderCancelReject, and its OrdStatus
"""

from tests.support.tape import Tape

REQUESTS = {"new": "D", "amend": "G", "cancel": "F", "status": "H"}
CODES = {
    "new": "0",
    "partial": "1",
    "filled": "2",
    "done": "3",
    "canceled": "4",
    "replaced": "5",
    "canceling": "6",
    "stopped": "7",
    "rejected": "8",
    "suspended": "9",
    "accepting": "A",
    "calculated": "B",
    "expired": "C",
    "restated": "D",
    "replacing": "E",
}
_EXEC_TYPES_44 = CODES | {"fill": "F", "correct": "G", "bust": "H", "status": "I"}
_TRANS_TYPES_42 = {"bust": "1", "correct": "2", "status": "3"}


def play(story, venue):
    tape, asked = Tape(venue=venue), {}
    lines = [line.strip() for line in story.strip().splitlines()]
    for number, line in enumerate(lines, 1):
        if line == "tomorrow":
            tape.next_day()
            continue
        text, _, expected = line.partition(" => ")
        way, what, ids, *words = text.split()
        values = [word for word in words if "=" not in word]
        fields = {} if ids == "-" else dict(zip(("11", "41"), ids.split("/"), strict=False))
        if way == ">":
            asked[fields["11"]] = what
            fields = {"35": REQUESTS[what], **fields, **_request(what, *values)}
        elif what == "refused":
            answers = "1" if asked[fields["11"]] == "cancel" else "2"
            fields = {"35": "9", **fields, "37": "O1", "39": CODES[values[0]], "434": answers}
        else:
            fields = {"35": "8", **fields, **_report(venue, number, what, *values)}
        fields |= dict(word.split("=") for word in words if "=" in word)
        tape.play(f"{way} {' '.join(f'{tag}={value}' for tag, value in fields.items())}")
        if expected:
            assert _state(tape) == expected, f"after line {number}: {line}"
    return tape


def _request(what, quantity=""):
    terms = {"40": "2", "44": "10"} if what in ("new", "amend") else {}
    return {"55": "XYZ", "54": "1", **({"38": quantity} if quantity else {}), **terms}


def _report(venue, number, what, status, quantity, filled, leaves):
    fields = {"37": "O1", "17": "0" if what == "status" else f"E{number}"}
    if venue == "fix44":
        # 4.4 dropped the OrdStatus Replaced.
        fields |= {"150": _EXEC_TYPES_44[what], "39": CODES[status.replace("replaced", "new")]}
    else:
        trade = CODES["filled" if leaves == "0" else "partial"]
        exec_type = CODES[status] if what == "status" else CODES.get(what, trade)
        fields |= {"20": _TRANS_TYPES_42.get(what, "0"), "150": exec_type, "39": CODES[status]}
    fields |= {"55": "XYZ", "54": "1", "38": quantity, "14": filled, "151": leaves}
    return fields | {"32": "0", "31": "10" if what in ("fill", "correct") else "0"}


def _state(tape):
    order = tape.json["orders"][0]
    return " ".join(order[key] for key in ("status", "quantity", "filled", "leaves"))
