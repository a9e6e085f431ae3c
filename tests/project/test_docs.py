"""The examples in README.md, docs/ and --help. What needs a venue or a screen is only parsed."""

import json
import re
import subprocess
import sys
import tomllib

import click
import pytest
import tomlkit
import trustme

from fixdesk import paths
from fixdesk.cli import main
from fixdesk.desk.lines.templates import Templates
from fixdesk.errors import InputError
from fixdesk.extensions.registry import LANGUAGE
from fixdesk.lines.templates import check_template
from fixdesk.profile.load import load_profile
from fixdesk.ui.settings import load_settings
from tests.cert.logs import QTS, cqg_log
from tests.project.examples import (
    OWN_VENUE,
    ROOT,
    TUTORIAL,
    Example,
    arguments_of,
    blocks,
    lines_in,
    spans,
)
from tests.support.certifying import load_cases
from tests.support.command import profile_text, write_profile

HELP = ROOT / "tui" / "fixdesk" / "cli" / "main.py"
COMMANDS = main.fixdesk.commands
SHELL_LINES = [
    *(each for each in lines_in("sh") if arguments_of(each.text) is not None),
    *(Example(HELP, 0, line) for c in COMMANDS.values() for line in c.epilog.split("\n  ")[1:]),
]
# A file that an example reads, by its ending.
SAMPLES = {
    ".log": cqg_log(QTS.replace("11=Q1", "11=ORD-17")),
    ".xml": (ROOT / "docs" / "examples" / "acme.xml").read_text(),
    ".txt": "buy 5 XYZ mkt as A\nwait A filled\n",
    ".cfg": "[SESSION]\nConnectionType=initiator\nBeginString=FIX.4.4\nSenderCompID=DESK\n"
    "TargetCompID=MART\nSocketConnectHost=127.0.0.1\nSocketConnectPort=1\n",
}


def save(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def find_command(arguments):
    first = arguments[0] if arguments else ""
    if first in COMMANDS:
        return COMMANDS[first], first, arguments[1:]
    if first == "--completion":
        return click.Command(first, params=main.fixdesk.params), first, arguments
    return COMMANDS["desk"], "desk", arguments


def parsed(arguments):
    """The command's name and its values. Click raises for what it would not take."""
    command, name, rest = find_command(arguments)
    if isinstance(command, click.Group):
        command, rest = command.commands[rest[0]], rest[1:]
    return name.split()[-1], command.make_context(name, list(rest)).params


def can_run(arguments):
    if {"--help", "--version", "--completion"} & set(arguments):
        return True
    name, values = parsed(arguments)
    match name:
        case "send":
            return values["practice"]
        case "certify":
            return values["only_list"] or values["log"] or (values["practice"] and values["auto"])
        case "log":
            return not (values["follow"] or values["profile"] or "-" in arguments)
    return name not in ("desk", "doctor", "exchange", "tap")


def test_each_kind_of_example_is_found():
    assert len(SHELL_LINES) > 40
    assert len(order_lines()) > 40
    assert len(blocks("toml")) > 8
    assert blocks("python")
    assert blocks("json")


def test_every_shell_line_has_real_options_and_order_lines():
    wrong = {}
    for example in SHELL_LINES:
        try:
            for line in parsed(arguments_of(example.text))[1].get("lines", ()):
                LANGUAGE.parse(line)
        except click.exceptions.Exit:
            continue
        except (click.UsageError, InputError) as error:
            wrong[f"{example} {example.text}"] = str(error)
    assert wrong == {}


def test_an_option_named_in_a_sentence_exists():
    wrong = []
    for span in spans():
        words = span.text.removeprefix("fixdesk ").split()
        if span.text.startswith("fixdesk ") or (words and words[0] in COMMANDS):
            command = find_command(words)[0]
            family = [command, *getattr(command, "commands", {}).values()]
            known = {name for each in family for option in each.params for name in option.opts}
            named = set(re.findall(r"--[a-z-]+", span.text)) - {"--help", "--version"}
            wrong += [f"{span} {name}" for name in named - known]
    assert wrong == []


@pytest.mark.parametrize(
    "page",
    {e.page: 0 for e in SHELL_LINES if e.page not in (TUTORIAL, OWN_VENUE)},
    ids=lambda p: p.name,
)
def test_a_pages_shell_lines_run_in_turn(page, fixdesk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_the_venue_of(page)
    for example in (each for each in SHELL_LINES if each.page == page):
        if not can_run(arguments := arguments_of(example.text)):
            continue
        for before, word in zip(["", *arguments], arguments, strict=False):
            if (path := tmp_path / word).suffix in SAMPLES and before != "--export":
                path.write_text(SAMPLES[path.suffix])
        profile = paths.user_profiles() / "uat.toml"
        if "new" in arguments:
            profile.unlink(missing_ok=True)
        elif "uat" in arguments:
            write_profile(venue="cqg", session='sender_sub = "V"')
        run = fixdesk(*arguments)
        # The sample log holds one case, so the others are not run.
        allowed = (0, 1) if {"--from-log", "--check"} & set(arguments) else (0,)
        assert run.code in allowed, f"{example} {example.text}\n{run.err}"


def save_the_venue_of(page):
    """A page that says what `venues/NAME/FILE` holds, and then shows it."""
    shown = r"`(venues/\w+/[\w.]+)`[^`]*:\n\n```\w+\n(.*?)```"
    for name, text in re.findall(shown, page.read_text(), re.DOTALL):
        save(paths.user_config() / name, text)


@pytest.mark.parametrize("page", {e.page: 0 for e in blocks("python")}, ids=lambda p: p.name)
def test_a_pages_python_passes_under_a_users_own_pytest(page, tmp_path):
    code = "\n".join(each.text for each in blocks("python") if each.page == page)
    save(tmp_path / "test_page.py", code)
    save(tmp_path / "pytest.ini", "[pytest]\nfilterwarnings = error::ResourceWarning\n")
    save(tmp_path / "router.log", SAMPLES[".log"])
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"{code.count('def test_')} passed" in done.stdout, done.stdout + done.stderr
    assert done.returncode == 0


def order_lines():
    """A verb with a figure and no placeholder, and all that the language's own tables show."""
    found = []
    for each in (*spans(), *lines_in("text")):
        verb, _, rest = each.text.partition(" ")
        row = each.page.read_text().splitlines()[each.line - 1] if verb in LANGUAGE.verbs else ""
        is_reference = each.page.name in ("order-lines.md", "sola.md") and row.startswith(
            f"| `{each.text}`"
        )
        is_whole = re.search(r"\b\d", rest) and not re.search(r"[…{\[]", rest)
        if (
            verb in LANGUAGE.verbs
            and (is_reference or is_whole)
            and each.heading not in ("Operator lines", "Playing a faulty peer")
        ):
            found.append(each)
    return found


def test_every_order_line_can_be_read():
    wrong = {}
    for example in order_lines():
        try:
            LANGUAGE.parse(example.text)
        except InputError as error:
            wrong[f"{example} {example.text}"] = str(error)
    assert wrong == {}


def read_as_a_case(text):
    save(paths.user_config() / "venues" / "fix44" / "cases" / "example.toml", text)
    assert load_cases(load_profile("fix44", practice=True))


def read_as_a_venue(text):
    save(paths.user_config() / "venues" / "example" / "venue.toml", text)
    load_profile("example", practice=True)


def read_as_settings(text):
    save(paths.user_settings(), text)
    load_settings()


def read_as_templates(text):
    save(paths.user_templates(), text)
    for line in Templates().lines.values():
        check_template(line, LANGUAGE)


def read_as_a_profile(text):
    """A few tables are read as part of a whole profile."""
    tables = tomllib.loads(text)
    if "venue" not in tables:
        whole = tomllib.loads(profile_text())
        session = whole["session"] | tables.get("session", {})
        text = tomlkit.dumps(whole | tables | {"session": session})
    save(path := paths.user_profiles() / "example.toml", text)
    identity = trustme.CA().issue_cert("me.example").private_key_and_cert_chain_pem.bytes()
    for name in re.findall(r'_file = "([\w.-]+)"', text):
        path.with_name(name).write_bytes(identity)
    load_profile("example")


READERS_BY_KEY = {
    "step": read_as_a_case,
    "title": read_as_a_venue,
    "theme": read_as_settings,
    "keys": read_as_settings,
    "templates": read_as_templates,
}


@pytest.mark.parametrize("example", blocks("toml"), ids=str)
def test_a_toml_example_is_read_by_the_product(example):
    keys = tomllib.loads(example.text)
    readers = (reader for key, reader in READERS_BY_KEY.items() if key in keys)
    next(readers, read_as_a_profile)(example.text)


@pytest.mark.parametrize("example", blocks("json"), ids=str)
def test_a_json_example_is_an_object(example):
    assert isinstance(json.loads(example.text), dict)
