"""The practice exchange, on a thread of the caller's process."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from fixdesk.api.arguments import PathName, names, seconds
from fixdesk.api.background import Background
from fixdesk.api.verdicts import Verdicts, verdicts_from
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.run.external_client import ExternalClientRun
from fixdesk.errors import InputError
from fixdesk.exchange.embedded import EmbeddedExchange, serve
from fixdesk.profile.load import load_profile
from fixdesk.profile.profile import Profile
from fixdesk.text import plain


@dataclass
class _Serving:
    profile: Profile
    exchange: EmbeddedExchange
    certification: ExternalClientRun | None = None
    taking: asyncio.Task[None] | None = None

    async def end_the_cases(self) -> None:
        if self.taking:
            self.taking.cancel()
            await asyncio.wait([self.taking])


@dataclass(frozen=True, kw_only=True, eq=False)
class PracticeExchange:
    """A running practice exchange. `sender` and `target` are the CompIDs for your client."""

    venue: str
    host: str
    port: int
    begin_string: str
    sender: str
    target: str
    feed_port: int | None
    _background: Background[_Serving] = field(repr=False)
    _desk_numbers: Iterator[int] = field(repr=False, default_factory=lambda: itertools.count(1))

    def operate(self, *lines: str) -> str:
        """Run operator lines. It returns their answers once their reports are sent."""

        async def run(serving: _Serving) -> str:
            each_line = "\n".join(lines).splitlines()
            answers = [await serving.exchange.operate(line) for line in each_line]
            return "\n".join(filter(None, answers))

        return self._background.call(run)

    def verdicts(self, *, timeout: float = 10, report: PathName | None = None) -> Verdicts:
        """Wait for the cases to end. Any that has not after `timeout` seconds is `not run`."""

        async def conclude(serving: _Serving) -> Verdicts:
            if not (serving.certification and serving.taking):
                raise InputError("this exchange judges no case. Start it with certify=True.")
            await asyncio.wait([serving.taking], timeout=seconds(timeout))
            await serving.end_the_cases()
            if not serving.taking.cancelled():
                serving.taking.result()
            return verdicts_from(Evidence.of_external_client(serving.certification.run), report)

        return self._background.call(conclude)


@contextlib.contextmanager
def practice_exchange(
    venue: str,
    *,
    port: int = 0,
    faults: Iterable[str] = (),
    certify: bool | Iterable[str] = False,
    settings: Mapping[str, str | int | Decimal] | None = None,
) -> Iterator[PracticeExchange]:
    """Run a venue's practice exchange on 127.0.0.1. Only orders and operator lines move it.

    `certify` is the cases to play the venue's side of, or True for all. `settings` is `--set`.
    """
    cases = _cases_meant(certify)
    if settings and cases is None:
        raise InputError("settings are for certification cases, so they need certify.")
    pairs = [
        f"{k}={plain(v) if isinstance(v, Decimal) else v}" for k, v in (settings or {}).items()
    ]
    serving = _serving(venue, port, names(faults), cases, pairs)
    background = Background(serving, "practice exchange")
    with background.running():
        profile, exchange = background.read(lambda held: (held.profile, held.exchange))
        session = profile.settings.session
        yield PracticeExchange(
            venue=profile.settings.venue,
            host=session.host,
            port=exchange.port,
            begin_string=profile.venue.protocol.begin_string,
            sender=session.sender,
            target=session.target,
            feed_port=exchange.feed_port,
            _background=background,
        )


def _cases_meant(certify: bool | Iterable[str]) -> list[str] | None:
    """An empty list means all, as on the command line."""
    if isinstance(certify, bool):
        return [] if certify else None
    if cases := names(certify):
        return cases
    raise InputError("certify names no case. Name some, or pass True for all.")


@contextlib.asynccontextmanager
async def _serving(
    reference: str, port: int, faults: list[str], cases: list[str] | None, pairs: list[str]
) -> AsyncIterator[_Serving]:
    profile = load_profile(reference, practice=True)
    venue = profile.settings.venue
    if cases is None:
        async with serve(
            venue,
            port,
            faults=faults,
            tap=lambda _way, _raw: None,
            dialect=profile.venue,
            dictionary=profile.dictionary,
        ) as exchange:
            yield _Serving(profile, exchange)
        return
    certification = ExternalClientRun(profile, cases, pairs)
    async with certification.serving(port, faults) as exchange:
        serving = _Serving(
            profile, exchange, certification, asyncio.create_task(certification.take_cases())
        )
        try:
            yield serving
        finally:
            await serving.end_the_cases()
