"""Other people's logs, dictionaries and settings, when FIXDESK_PUBLIC_DATA says where they are."""

import csv
import os
from pathlib import Path

import pytest
from defusedxml import ElementTree

from fixdesk.errors import InputError
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import Coverage, read_log
from fixdesk.logs.summary.summarizer import Summarizer
from fixdesk.profile.load import load_profile
from fixdesk.profile.quickfix_cfg.profiles import import_settings
from tests.logs.samples import DIALECTS

CORPUS = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "absent"), "corpus")
SOUND = tuple(
    f"logs/{name}"
    for name in (
        "appia",
        "qfgo",
        "qfj-fix44-screenlog",
        "qfn-fix44-non-ascii.m",
        "raw-fix4",
        "raw-fixt11-no",
    )
)


def listed(folder):
    """Empty without the data, which makes pytest skip the test."""
    if not CORPUS.is_dir():
        return []
    with (CORPUS / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = [
            row for row in csv.DictReader(file, delimiter="\t") if row["file"].startswith(folder)
        ]
    return [pytest.param(CORPUS / row["file"], row, id=row["file"]) for row in rows]


@pytest.mark.parametrize(("path", "row"), listed("logs"))
def test_a_log_has_its_published_count(path, row):
    coverage, summarizer = Coverage(), Summarizer(DIALECTS)
    summarizer.read(read_log(path, coverage))
    assert summarizer.finish([coverage]).messages == int(row["messages"])
    assert coverage.skipped.fragments == 0


@pytest.mark.parametrize(("path", "row"), listed("logs"))
def test_a_log_does_not_differ_from_its_export(path, row, fixdesk, tmp_path):
    fixdesk("log", path, "--export", tmp_path / "copy.log")
    done = fixdesk("log", path, "--diff", tmp_path / "copy.log")
    assert done.code == (0 if int(row["messages"]) else 2), done.out


@pytest.mark.parametrize(("path", "row"), listed(SOUND))
def test_a_sound_log_passes_the_check(path, row, fixdesk):
    done = fixdesk("log", path, "--check")
    assert (done.code, f"{row['messages']} messages, none" in done.out) == (0, True)


@pytest.mark.parametrize(("path", "row"), listed("dict"))
def test_a_dictionary_names_its_tags(path, row):
    dictionary = next(Dialects("", [path]).dictionaries())
    fields = ElementTree.parse(path).iterfind("fields/field")
    names = {int(field.get("number")): field.get("name") for field in fields}
    assert {number: dictionary.name(number) for number in names} == names


@pytest.mark.parametrize(("path", "row"), listed("cfg"))
def test_an_import_loads_or_names_what_is_left_to_fill_in(path, row, tmp_path):
    profiles, _ = import_settings(path)
    assert len({each.name for each in profiles}) == path.read_bytes().lower().count(b"\n[session]")
    for profile in profiles:
        (written := tmp_path / "imported.toml").write_text(profile.text, encoding="utf-8")
        if not profile.to_fill_in:
            assert not load_profile(str(written)).settings.session.remote_host
            continue
        with pytest.raises(InputError) as refusal:
            load_profile(str(written))
        assert all(key.split()[0] in str(refusal.value) for key in profile.to_fill_in)
