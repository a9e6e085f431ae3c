"""What a script would send, by the journal as it stands. It connects to and writes nothing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fixdesk.desk.passwords import sessions_of
from fixdesk.desk.precheck import Precheck
from fixdesk.desk.script import Line, check_each
from fixdesk.desk.statement import blotter_from_journal
from fixdesk.orders.requests import Draft
from fixdesk.profile.load import Profile


class Planned(NamedTuple):
    """`fix` is masked. The session adds its header. A local list has a message for each order."""

    place: str
    line: str
    fix: list[str]
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        return self._asdict()


def dry_run(profile: Profile, lines: Sequence[Line]) -> list[Planned]:
    """Raises with every line that would be refused."""
    further = profile.settings.sessions.by_name()
    sessions = {x: not (x in further and further[x].on_request) for x in sessions_of(profile)}
    with blotter_from_journal(profile) as blotter:
        precheck = Precheck(profile, blotter, sessions, [line.command for line in lines])
        drafts = check_each(precheck, lines, profile)
    return [_planned(profile, *each) for each in zip(lines, drafts, strict=True)]


def _planned(profile: Profile, line: Line, draft: Draft | None) -> Planned:
    fix = list(map(profile.masker.shown, [draft.fields, *draft.held])) if draft else []
    warnings = list(map(profile.masker.typed, draft.warnings)) if draft else []
    return Planned(line.place, line.shown.strip(), fix, warnings)
