"""A whole log's messages, skimmed: a large one's by a second process."""

import contextlib
import marshal
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final

from fixdesk.logs.ahead import made_ahead
from fixdesk.logs.reader import Coverage, LogEntry, entry_from, scan_batches
from fixdesk.logs.scanner import Found
from fixdesk.logs.secrets import Secrets
from fixdesk.logs.skim import Skimmed, Skimmer

_Batch = Iterable[Skimmed | Found]
_FOUND_SIZE: Final = 6


@contextlib.contextmanager
def skimmed_log(
    path: Path, coverage: Coverage, skimmer: Skimmer, secrets: Secrets, *, ahead: bool
) -> Iterator[Iterator[Skimmed | LogEntry]]:
    batches = (skimmer.skim(batch, coverage.name) for batch in scan_batches(path, coverage))
    if not ahead:
        yield _masked(batches, coverage, secrets)
        return
    # marshal packs these in half the time that pickle takes.
    with made_ahead((marshal.dumps(list(batch)), coverage) for batch in batches) as packed:
        yield _masked(_unpacked(packed, coverage), coverage, secrets)


def _unpacked(packed: Iterable[tuple[bytes, Coverage]], coverage: Coverage) -> Iterator[_Batch]:
    for batch, so_far in packed:
        vars(coverage).update(vars(so_far))
        yield marshal.loads(batch)


def _masked(
    batches: Iterable[_Batch], coverage: Coverage, secrets: Secrets
) -> Iterator[Skimmed | LogEntry]:
    """What could not be skimmed, or quotes a secret, is parsed with care."""
    for batch in batches:
        for each in batch:
            if len(each) == _FOUND_SIZE:
                yield entry_from(each, coverage.name, secrets)
                continue
            source, found, raw, has_free_text, _, _, _, _, _, _, _ = each
            if has_free_text and secrets.are_quoted_in(raw):
                yield entry_from(found, source, secrets)
            else:
                yield each
