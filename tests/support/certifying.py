"""Practice runs of bundled cases, and ways to spoil their messages."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from fixdesk.cert.cases.case import refusal_of
from fixdesk.cert.cases.loading import choose_cases, read_cases
from fixdesk.cert.judge.recording import Recording
from fixdesk.cert.judge.verdict import Window, judge
from fixdesk.cert.run.driver import DeskDriver
from fixdesk.cert.run.market import read_settings
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Pace
from fixdesk.desk.desk import open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.fix.message import Message, encode
from fixdesk.logs.read.reader import LogEntry
from fixdesk.profile.load import load_profile


def load_cases(profile):
    loaded = read_cases(profile, "any desk")
    if refusal := refusal_of(loaded.refused):
        raise refusal
    return loaded.cases


async def practice_run(venue, names=(), settings=(), faults=(), group=()):
    return await run_at(load_profile(venue, practice=True), venue, names, settings, faults, group)


async def run_at(profile, venue, names=(), settings=(), faults=(), group=()):
    cases = choose_cases(load_cases(profile), group, venue)
    run = Run(profile, cases)
    run.asked = [case.id for case in choose_cases(cases, names, venue)]
    run.settings = read_settings(settings, cases, profile)
    async with open_desk(profile, find_passwords(profile), still=True, faults=faults) as desk:
        runner = Runner(run, DeskDriver(desk, run, print), Pace(False, 20, 20), "en")
        await desk.log_on(seconds=20)
        for case in run.asked_cases():
            await runner.take(case)
            await runner.clean_up(case)
    return run


def with_value(message, number, value):
    """Every occurrence changes, or goes if `value` is None."""
    fields = [(n, value if n == number else old) for n, old in message.fields]
    return Message([pair for pair in fields if pair[1] is not None])


def rejudged(run, case, changes=None, feed_change=None):
    """The last attempt's verdict, with messages at some positions or the feed's figures changed."""
    attempt = run.attempts_at(case)[-1]
    first, changes, recording = attempt.start, changes or {}, Recording(run.profile)
    # A book is rebuilt from its snapshot, which came long before.
    for record in run.recording.records[:first] if any(x.book for x in case.steps) else ():
        recording.pass_over(changes.get(record.position, record.message), record.at)
    for record in run.recording.records[first : attempt.end]:
        message = changes.get(record.position, record.message)
        recording.add(record.outgoing, message, record.raw, record.at, bool(record.problem))
    recording.feed.records = [
        replace(each, position=each.position - first, figures=(feed_change or _same)(each))
        for each in run.recording.feed.records[: attempt.feed_end]
        if each.position >= attempt.start
    ]
    span = 0, attempt.end - first
    window = Window(
        *span, attempt.symbols, attempt.values, attempt.sessions, skipped=attempt.skipped
    )
    return judge(case, recording, run.profile, window).verdict


def _same(feed_record):
    return feed_record.figures


def as_log(messages):
    """Another program's log: bare messages, no marks, and two minutes before each Logon."""
    entries, at = [], datetime(2027, 1, 4, tzinfo=UTC)
    for line, message in enumerate(messages, 1):
        body = [pair for pair in message.fields if pair[0] not in (8, 9, 10)]
        is_an_answer = entries and entries[-1].message.type == "A"
        at += timedelta(minutes=2 * (message.type == "A" and not is_an_answer), milliseconds=1)
        entries.append(
            LogEntry(
                message,
                encode(message.get(8), body),
                line,
                prefix=f"{at:%Y%m%d-%H:%M:%S.%f} : ".encode(),
            )
        )
    return entries
