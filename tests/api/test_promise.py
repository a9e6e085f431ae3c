"""What users may rely on for good. A change here may only add."""

import ast
import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import fixdesk

CALLS = {
    "open_desk": "(profile, *, practice=False, live=False, timeout=10)",
    "practice_exchange": "(venue, *, port=0, faults=(), certify=False, settings=None)",
    "judge_log": "(profile, log, *, cases=(), report=None)",
    "Desk.send": "(self, *lines)",
    "Desk.order": "(self, reference)",
    "Desk.statement": "(self)",
    "PracticeExchange.operate": "(self, *lines)",
    "PracticeExchange.verdicts": "(self, *, timeout=10, report=None)",
}
FIELDS = {
    "Desk": "",
    "PracticeExchange": "venue host port begin_string sender target feed_port",
    "Statement": "orders positions holdings findings",
    "Holding": "symbol account quantity avg_price realized unrealized mark mark_time fees "
    "fees_by_currency fees_in_doubt currency in_points multiplier_assumed doubt",
    "Order": "name number cl_ord_id order_id symbol side status quantity price filled leaves "
    "avg_price fills text",
    "Fill": "exec_id quantity price",
    "Finding": "code message",
    "Verdicts": "passed summary practice cases",
    "Case": "id title mandatory result unchecked confirmed reason steps",
    "Step": "id by instruction result",
}
ERRORS = {
    "RefusedError": (1, "refused"),
    "InputError": (2, "bad-input"),
    "StoppedError": (2, "not-sent"),
    "LinkError": (3, "no-connection"),
    "NoAnswerError": (4, "no-answer"),
}


def test_the_public_names():
    promised = {*FIELDS, *ERRORS, "FixdeskError", *(name for name in CALLS if "." not in name)}
    assert set(fixdesk.__all__) == promised
    assert set(dir(fixdesk)) == promised | {"__version__"}
    assert all(getattr(fixdesk, name).__name__ == name for name in promised)
    with pytest.raises(ImportError):
        from fixdesk import Blotter  # noqa: F401


def test_type_checkers_see_the_same_names():
    stub = ast.parse(Path(fixdesk.__file__).with_suffix(".pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    typed = {alias.asname: node.module for node in imports for alias in node.names}
    assert typed == {name: getattr(fixdesk, name).__module__ for name in fixdesk.__all__}


@pytest.mark.parametrize("name", CALLS)
def test_a_signature(name):
    owner, _, method = name.partition(".")
    function = getattr(fixdesk, owner)
    parameters = inspect.signature(getattr(function, method) if method else function).parameters
    bare = [each.replace(annotation=inspect.Parameter.empty) for each in parameters.values()]
    assert str(inspect.Signature(bare)) == CALLS[name]


@pytest.mark.parametrize("name", FIELDS)
def test_a_class_shows_only_what_is_promised(name):
    kind = getattr(fixdesk, name)
    fields = [each.name for each in dataclasses.fields(kind)] if FIELDS[name] else []
    methods = [call.partition(".")[2] for call in CALLS if call.startswith(f"{name}.")]
    shown = {each for each in (*fields, *vars(kind)) if not each.startswith("_")}
    assert shown == {*FIELDS[name].split(), *methods}
    assert not fields or kind.__dataclass_params__.frozen


def test_each_error_has_its_exit_code():
    for name, codes in ERRORS.items():
        error = getattr(fixdesk, name)
        assert (error.exit_code, error.code) == codes
        assert error.__bases__ == (fixdesk.FixdeskError,)


def test_importing_the_package_loads_nothing_else():
    probe = "import sys; old = set(sys.modules); import fixdesk; print(*set(sys.modules) - old)"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "fixdesk\n"
