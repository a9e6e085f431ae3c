"""Rewrites the manual's marked tables from the code: `python -m scripts.reference`.

A table stands between `<!-- NAME -->` and `<!-- end -->`. NAME is `commands`, `keys`, or the model
of a TOML table, which gives the keys and defaults while the page keeps their meanings.
"""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import click

from fixdesk.cert.cases.case import CaseTable
from fixdesk.cli.main import fixdesk
from fixdesk.profile.settings import ProfileSettings
from fixdesk.tomlfile import Table
from fixdesk.ui.keys.table import ANYWHERE, KEYS
from fixdesk.venue.model import Venue

PAGES = sorted((Path(__file__).parents[1] / "docs").rglob("*.md"))
# The keys that a reader wants to know beforehand. The rest are only named, since F1 explains them.
_EXPLAINED = (ANYWHERE, "Book", "Orders")
_MARKED = re.compile(r"(<!-- (?!end)(\w+) -->\n)(.*?)(?=<!-- end -->)", re.DOTALL)


def table(heads, rows):
    lines = ["| " + " | ".join(row) + " |" for row in (heads, *rows)]
    lines.insert(1, "|---" * len(heads) + "|")
    return "\n".join(lines) + "\n"


def spans(words):
    return ", ".join(f"`{word}`" for word in words)


def escaped(text):
    return text.replace("|", r"\|")


def commands():
    """Options are only named, since `--help` explains them."""
    rows = [
        (f"`{usage(name, it)}`", it.get_short_help_str(200), spans(options(it)) or "none")
        for name, it in leaves(fixdesk)
    ]
    return table(("Command", "Does", "Options"), rows)


def leaves(group, above=""):
    for name, it in group.commands.items():
        if isinstance(it, click.Group):
            yield from leaves(it, f"{above}{name} ")
        else:
            yield above + name, it


def usage(name, it):
    context = click.Context(it)
    arguments = [p.make_metavar(context) for p in it.params if isinstance(p, click.Argument)]
    return " ".join([name, *arguments])


def options(it):
    shown = (p for p in it.params if isinstance(p, click.Option) and not p.hidden)
    return [max(p.opts, key=len) for p in shown]


def keys():
    """A key that works in several places stands under the first."""
    listed, sections, others = set(), [], []
    for section, its_keys in KEYS.items():
        new = [key for key in its_keys if key.id not in listed]
        listed.update(key.id for key in new)
        if section in _EXPLAINED:
            rows = [(spans(key.defaults), escaped(key.help), f"`{key.id}`") for key in new]
            sections.append(f"## {section}\n\n{table(('Keys', 'Does', 'Id'), rows)}")
        else:
            pairs = (f"`{key.id}` ({', '.join(key.defaults)})" for key in new)
            others.append((" ".join(section.split()), ", ".join(pairs)))
    return "\n".join([*sections, f"## Elsewhere\n\n{table(('Where', 'Ids and keys'), others)}"])


def models(annotation):
    """The tables that a file of this model can hold, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from models(each)


def default(field):
    """With the other choices after it."""
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if field.is_required():
        return f"one of {spans(choices)}" if choices else "required"
    value = field.default
    if choices:
        usual = f"`{value}`" if value else "none"
        return f"{usual}, or {spans(each for each in choices if each != value)}"
    if value in (None, "", [], {}):
        return ""
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"


def model_keys(name, written):
    """A key that the page lacks gets a row with no meaning."""
    known = {m.__name__: m for file in (ProfileSettings, Venue, CaseTable) for m in models(file)}
    model = known[name]
    fields = {
        field.alias or key: field
        for key, field in model.model_fields.items()
        if key not in model.__base__.model_fields
    }
    rows = []
    for named, meaning in re.findall(r"^\| (`[^|]+) \|[^|]*\| (.*) \|$", written, re.MULTILINE):
        if names := [key for key in re.findall(r"\w+", named) if key in fields]:
            defaults = [default(fields.pop(key)) for key in names]
            alike = len(set(defaults)) == 1
            shown = defaults[0] if alike else "; ".join(each or "none" for each in defaults)
            rows.append((spans(names), shown, meaning))
    rows += [(f"`{key}`", default(field), "") for key, field in fields.items()]
    return table(("Key", "Default", "Meaning"), rows)


def current(text):
    def rewritten(found):
        mark, name, written = found.groups()
        whole = {"commands": commands, "keys": keys}.get(name)
        return mark + "\n" + (whole() if whole else model_keys(name, written)) + "\n"

    return _MARKED.sub(rewritten, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page.read_text("utf-8")), "utf-8")
