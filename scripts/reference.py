"""Rewrites the manual's marked tables from the code: `python -m scripts.reference`.

A table stands between `<!-- NAME -->` and `<!-- end -->`. NAME is `commands`, `keys`, or the model
of a TOML table, which gives the keys and defaults while the page keeps their meanings.
"""

import re
from collections import Counter
from pathlib import Path
from typing import Literal, get_args, get_origin

import click

from fixdesk.cert.cases.case import CaseTable
from fixdesk.cli.main import fixdesk
from fixdesk.profile.settings import ProfileSettings
from fixdesk.tomlfile import Table
from fixdesk.ui.keys.table import KEYS
from fixdesk.venue.model import Venue

PAGES = sorted((Path(__file__).parents[1] / "docs").rglob("*.md"))
_OPTION_HEADS = ("Option", "Meaning")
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
    """An option that several commands describe alike is explained once, after them."""
    found = dict(leaves(fixdesk))
    uses = Counter(row for it in found.values() for row in options(it))
    shared = [row for row, count in uses.items() if count > 1]
    sections = [command(name, it, shared) for name, it in found.items()]
    return "\n".join([*sections, f"## Shared options\n\n{table(_OPTION_HEADS, shared)}"])


def leaves(group, above=""):
    for name, it in group.commands.items():
        if isinstance(it, click.Group):
            yield from leaves(it, f"{above}{name} ")
        else:
            yield above + name, it


def command(name, it, shared):
    context = click.Context(it)
    arguments = [p.make_metavar(context) for p in it.params if isinstance(p, click.Argument)]
    usage = " ".join(["fixdesk", name, *arguments])
    parts = [f"## {name}\n", f"`{usage}`: {it.get_short_help_str(200)}\n"]
    if own := [row for row in options(it) if row not in shared]:
        parts.append(table(_OPTION_HEADS, own))
    if others := [row[0].strip("`").split()[0] for row in options(it) if row in shared]:
        parts.append(f"[Shared options](#shared-options): {spans(others)}.\n")
    return "\n".join(parts)


def options(it):
    context = click.Context(it)
    return [option(p, context) for p in it.params if isinstance(p, click.Option) and not p.hidden]


def option(it, context):
    usage, _ = it.get_help_record(context)
    usage = usage.removesuffix(" RANGE")
    fallback = f"`{it.default}` by default." if it.show_default else "As in a profile."
    return f"`{escaped(usage)}`", escaped(it.help or fallback)


def keys():
    """A key that works in several places stands under the first."""
    listed, sections = set(), []
    for section, its_keys in KEYS.items():
        new = [key for key in its_keys if key.id not in listed]
        listed.update(key.id for key in new)
        rows = [(spans(key.defaults), escaped(key.help), f"`{key.id}`") for key in new]
        sections.append(f"## {' '.join(section.split())}\n\n{table(('Keys', 'Does', 'Id'), rows)}")
    return "\n".join(sections)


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
