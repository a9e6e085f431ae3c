"""Judging a log."""

import contextvars
from collections.abc import Iterable
from pathlib import Path

from fixdesk.api.arguments import PathName, names, profile_reference, warn
from fixdesk.api.verdicts import Verdicts, verdicts_from
from fixdesk.cert.cases.loading import choose_cases, load_cases
from fixdesk.cert.log_evidence import evidence_in_log
from fixdesk.profile.load import load_profile, means_a_venue


def judge_log(
    profile: PathName, log: PathName, *, cases: Iterable[str] = (), report: PathName | None = None
) -> Verdicts:
    """Judge any program's FIX log, as `fixdesk certify PROFILE --from-log LOG` does.

    With no `cases`, on all of the venue's. `report` is a folder for the evidence.
    """

    def judge() -> Verdicts:
        reference = profile_reference(profile)
        loaded = load_profile(reference, practice=means_a_venue(reference))
        known = load_cases(loaded)
        asked = choose_cases(known, names(cases), loaded.settings.venue)
        return verdicts_from(evidence_in_log(Path(log), loaded, known, asked, warn=warn), report)

    # The caller's decimal precision must not reach a verdict.
    return contextvars.Context().run(judge)
