"""Whose history a journal holds: a session, an environment, and the profile that last opened it."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from fixdesk import paths
from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.errors import InputError
from fixdesk.fix.message import parse
from fixdesk.lines.commands import ORDERS
from fixdesk.profile.profile import Profile
from fixdesk.session.session_id import SessionId

_A_LOGON = b"\x0135=A\x01"


@dataclass(frozen=True)
class Owner:
    """`profile` is the name of that profile's folder, and `file` the profile's own path."""

    session: str
    environment: str
    venue: str
    host: str
    profile: str
    file: str

    @classmethod
    def of(cls, profile: Profile) -> "Owner":
        settings, session = profile.settings, profile.settings.session
        return cls(
            SessionId(profile.venue.protocol.begin_string, session.sender, session.target).key,
            "live" if profile.live else "test",
            settings.venue,
            session.host,
            profile.folder.name,
            str(profile.instruments_file.resolve()),
        )

    @property
    def is_gone(self) -> bool:
        """Its profile was renamed or deleted."""
        return not (Path(self.file).exists() or _is_a_users_profile(self.profile))

    def owns(self, journal: Path) -> bool:
        """In any folder. A renamed profile is told from a new one by its venue and host."""
        if not (last := self._last_owner(journal)) or last.environment != self.environment:
            return False
        is_heir = (last.venue, last.host) == (self.venue, self.host) and last.is_gone
        return last.profile == self.profile or is_heir

    def may_take(self, journal: Path) -> bool:
        """One in its own folder that is unused, or that a release wrote which named no owner."""
        if last := self._last_owner(journal):
            is_free = last.profile == self.profile or last.is_gone
            return is_free and last.environment == self.environment
        return self.has_used(journal) or not any(_logged_on(journal))

    def may_have_left(self, journal: Path) -> bool:
        """Whether it holds this session, and no profile that we can find leads to it."""
        if last := self._last_owner(journal):
            return last.is_gone and last.environment == self.environment
        folder = journal.parent.name
        stem, _, _ = folder.removeprefix("profile-").rpartition("-")
        is_beside = Path(self.file).with_name(f"{stem}.toml").exists()
        return not (is_beside or _is_a_users_profile(folder)) and self.has_used(journal)

    def record(self, journal: Path) -> None:
        known = _owners(journal)
        owners = [each for each in known if each.session != self.session] + [self]
        if owners != known:
            # With no room for it, the journal's own sessions still tell whose it is.
            with contextlib.suppress(OSError):
                text = json.dumps(list(map(asdict, owners)), indent=1)
                paths.replace_file(_owners_file(journal), text)

    def _last_owner(self, journal: Path) -> "Owner | None":
        return next((each for each in _owners(journal) if each.session == self.session), None)

    def has_used(self, journal: Path) -> bool:
        with contextlib.suppress(InputError), contextlib.closing(_read(journal)) as opened:
            if opened.session(f"{ORDERS} {self.session}").next_in > 1:
                return True
        # A reset takes the numbers back to 1, and the logon that follows it may have failed.
        return self.session in _logged_on(journal)


def _owners_file(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}-owners")


def _owners(journal: Path) -> list[Owner]:
    try:
        text = _owners_file(journal).read_text(encoding="utf-8") if journal.exists() else "[]"
        return [Owner(**each) for each in json.loads(text)]
    except (OSError, ValueError, TypeError):
        return []


def _logged_on(journal: Path) -> Iterator[str]:
    """The session of each logon. An unreadable journal is left for the desk to refuse."""
    with contextlib.suppress(InputError), contextlib.closing(_read(journal)) as opened:
        for each in opened.entries(0):
            is_an_answer = (each.session, each.kind) == (ORDERS, EntryKind.IN)
            if is_an_answer and _A_LOGON in each.content and not each.problem:
                yield SessionId.of(parse(each.content)).reversed().key


def _read(journal: Path) -> Journal:
    return Journal(journal, read_only=True)


def _is_a_users_profile(folder: str) -> bool:
    return (paths.user_profiles() / f"{folder.removeprefix('profile-')}.toml").exists()
