"""The screen, the commands, the API and certification use the desk, and not its parts."""

import ast
from pathlib import Path

import fixdesk

PARTS = {"store", "sessions", "outbox", "feed", "halting", "list_manager"}


def reaches_into_a_desk(node):
    if not (isinstance(node, ast.Attribute) and node.attr in PARTS):
        return False
    return ast.unparse(node.value).endswith("desk")


def test_only_the_desks_own_package_touches_its_parts():
    root, users = Path(fixdesk.__file__).parent, set()
    for path in root.rglob("*.py"):
        if any(map(reaches_into_a_desk, ast.walk(ast.parse(path.read_text())))):
            users.add(path.relative_to(root).parts[0])
    assert users == {"desk"}
