import pytest

from fixdesk import paths
from fixdesk.cert.cases.loading import choose_case, choose_cases
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.files import write_report
from fixdesk.cert.run.state import Run
from fixdesk.cli.printing.verdicts import print_cases
from fixdesk.errors import InputError
from fixdesk.profile.load import load_profile
from tests.support.certifying import load_cases
from tests.support.screen import on_screen

VENUE = """
format = 1
extends = "cqg"
title = "Mine"

[certification.groups.bergs]
title = "Icebergs"
note = "Known only in part."
cases = ["ICEBERG-MODIFY", "ICEBERG"]
"""


@pytest.fixture
def profile():
    folder = paths.user_profiles().parent / "venues" / "mine"
    folder.mkdir(parents=True)
    (folder / "venue.toml").write_text(VENUE)
    return load_profile("mine", practice=True)


def test_a_group_stands_for_its_cases_in_its_own_order(profile):
    cases = load_cases(profile)
    chosen = choose_cases(cases, ["qts", "BERGS", "iceberg"], "mine")
    assert [case.id for case in chosen] == ["QTS", "ICEBERG-MODIFY", "ICEBERG"]
    with pytest.raises(InputError, match=r"Did you mean.*bergs"):
        choose_cases(cases, ["berg"], "mine")
    with pytest.raises(InputError, match="is a group"):
        choose_case(cases, "bergs", "mine")


def test_a_groups_note_is_in_the_list_and_the_report(profile, tmp_path, capsys):
    run = Run(profile, load_cases(profile))
    run.asked = ["ICEBERG"]
    print_cases(profile, run.asked_cases(), "en", as_json=False)
    assert "Known only in part." in capsys.readouterr().out
    page = write_report(Evidence.of_run(run, "en"), tmp_path / "report").read_text()
    assert "Icebergs: 0 of 2 passed. <b>Known only in part." in page


async def test_the_certify_tab_takes_the_group_that_is_picked(profile):
    async with on_screen(profile) as screen:
        await screen.type("group bergs")
        await screen.sees("▸bergs 0/2", "stage3 0/6", "Known only in part.", "Enter starts ICEBERG")
        assert "QTS" not in screen.text
        await screen.type("group all")
        await screen.sees("Pick one")
