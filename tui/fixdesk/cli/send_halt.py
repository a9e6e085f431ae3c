"""The part of `fixdesk send PROFILE halt` that needs no desk of its own."""

import contextlib
from pathlib import Path
from typing import Any

from fixdesk.cli.progress import progress
from fixdesk.desk import storage
from fixdesk.desk.halt import labels
from fixdesk.desk.remote_halt import ask_for_a_halt
from fixdesk.desk.statement import statement_from_journal
from fixdesk.engine.side_files import SideFiles
from fixdesk.errors import FixdeskError, LinkError, NoAnswerError
from fixdesk.profile.load import Profile, folder_of


class OutsideHalt:
    """`document` is the JSON of the orders, as far as they could be learned."""

    def __init__(self, journals: list[Path], profile: Profile | None) -> None:
        self.is_recorded = False
        self.document: dict[str, Any] | None = None
        self._journals, self._profile = journals, profile

    @classmethod
    def of(cls, profile: Profile) -> "OutsideHalt":
        """Each practice run has a market and a journal of its own, so there is nothing to halt."""
        return cls([] if profile.practice else [storage.journal_of(profile)], profile)

    @classmethod
    def of_unreadable(cls, reference: str) -> "OutsideHalt":
        """Nothing says which of the profile's journals is meant, so it halts them all."""
        folder = folder_of(reference)
        return cls(sorted(folder.rglob(storage.JOURNAL)) if folder else [], None)

    @property
    def is_possible(self) -> bool:
        return bool(self._journals)

    def record(self) -> None:
        for journal in self._journals:
            with contextlib.suppress(OSError):
                SideFiles(journal).halt()
                self.is_recorded = True

    def at_the_open_desk(self, seconds: float) -> str | None:
        """Its answer, or None if there is no such desk. Raises if an order may still work."""
        journal = next((each for each in self._journals if storage.is_in_use(each.parent)), None)
        if not journal:
            return None
        self.record()
        try:
            with progress(lambda: "halted, and waiting for the open desk's cancels"):
                reply = ask_for_a_halt(journal, seconds)
        except OSError:
            silence = NoAnswerError("the desk that has this profile open did not answer.")
            raise self._worded(silence, self._left()) from None
        if not reply:
            return None
        self.document = reply.document
        if reply.error:
            raise reply.error
        return reply.text

    def with_no_desk(self, why: FixdeskError) -> str:
        """`why` no desk could be opened. Raises if an order may still work."""
        self.record()
        left = self._left()
        if left != "" or not self.is_recorded:
            raise self._worded(LinkError(str(why)) if left else why, left)
        return 'halted until "unhalt": no order is open'

    def _left(self) -> str | None:
        """The open orders, or None if the journal cannot be read."""
        if self._profile:
            with contextlib.suppress(FixdeskError):
                statement = statement_from_journal(self._profile, every_day=False)
                self.document = statement.as_json()
                return labels([order for order in statement.orders if order.is_open])
        return None

    def _worded(self, why: FixdeskError, left: str | None) -> FixdeskError:
        state = "halted, but" if self.is_recorded else "NOT halted: no file could be written, and"
        still = f" Orders may still be working{f': {left}' if left else ''}."
        return why.reworded(f"{state} {why}{'' if left == '' else still}")
