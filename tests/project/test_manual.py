"""The manual's links, its generated tables, and what it and the source say of each other."""

import re

import pytest

from scripts import reference
from tests.project.examples import PAGES, ROOT, prose_of, spans

SOURCES = [
    path
    for folder in ("tui", "profiles", "scripts", "tests")
    for path in (ROOT / folder).rglob("*")
    if path.suffix in (".py", ".toml", ".jinja", ".sh") and "node_modules" not in path.parts
]


def links(page):
    for target in re.findall(r"\]\(([^)]+)\)", prose_of(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page.resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.is_file() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert {page.resolve() for page in others} <= {path for path, _ in links(readme)}


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current(page):
    text = page.read_text("utf-8")
    assert text == reference.current(text), "run: python -m scripts.reference"
    assert not re.findall(r"^.*\|  \|$", text, re.MULTILINE), "write each key's meaning"
    assert "| ``" not in text


def test_a_key_that_a_page_lacks_gets_a_row_and_a_stale_one_goes():
    written = "| `roll`, `gone` | noon | When it starts. |\n"
    assert reference.model_keys("TradingDay", written).splitlines()[2:] == [
        "| `roll` | `00:00:00` | When it starts. |",
        "| `zone` | `UTC` |  |",
    ]


def test_a_page_that_the_source_names_exists():
    named = {
        (name, path.name)
        for path in SOURCES
        for name in re.findall(r"\b(?:docs/|manual's )([\w/-]+\.md)", path.read_text("utf-8"))
    }
    assert named
    assert [each for each in named if not (ROOT / "docs" / each[0]).is_file()] == []


def test_a_test_that_the_manual_names_exists():
    code = "".join(path.read_text("utf-8") for path in SOURCES if path.name.startswith("test_"))
    named = {span.text for span in spans() if re.fullmatch(r"test_\w+", span.text)}
    assert named
    assert named - set(re.findall(r"def (test_\w+)", code)) == set()


def test_a_file_or_module_that_the_manual_names_exists():
    package = ROOT / "tui" / "fixdesk"
    missing = []
    for span in spans():
        if re.fullmatch(r"(tests|tui)/[\w/.-]+", span.text):
            places = [ROOT / span.text]
        elif span.page.name == "architecture.md" and re.fullmatch(r"\w+(/\w+)+", span.text):
            places = [package / span.text, package / f"{span.text}.py"]
        else:
            continue
        if not any(place.exists() for place in places):
            missing.append(f"{span} {span.text}")
    assert missing == []
