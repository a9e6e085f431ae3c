"""Reading a case's file, and refusing with its line one that is broken or cannot run."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, Literal

from fixdesk import paths
from fixdesk.cert.cases.case import (
    BOOK_FIGURES,
    DEPARTS,
    DUE,
    FEED_FIGURES,
    ORDER_FIGURES,
    PROFILE_FIGURES,
    RAW_BLANKS,
    SHOWN_FIGURES,
    SLOT_FIGURES,
    BookTable,
    Case,
    CaseTable,
    FeedTable,
    LogonsTable,
    MarketPattern,
    MessageTable,
    Pattern,
    Reaction,
    Step,
    StepTable,
)
from fixdesk.cert.cases.conditions import Condition, read_condition
from fixdesk.cert.cases.expressions import names_in, with_stand_ins, written
from fixdesk.cert.cases.practice import ClientLines, Rehearsal, check_order_named, undoing, verb_of
from fixdesk.desk.passwords import sessions_of
from fixdesk.desk.sessions import no_such_session
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import code_for
from fixdesk.fix.values import strict_decimal
from fixdesk.hsvf import INDICATORS
from fixdesk.lines.commands import Amend, Cancel, NewOrder, Raw
from fixdesk.lines.session_lines import SESSIONS, on_session
from fixdesk.lines.words import quote
from fixdesk.profile.profile import Profile
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import KeyPath, TomlFile

# Whose order lines are tried: the profile's own desk, one with every session, or none.
Client = Literal["this desk", "any desk", "another program"]


class CaseReader:
    def __init__(
        self,
        file: TomlFile,
        table: CaseTable,
        profile: Profile,
        rehearsal: Rehearsal,
        client: Client,
        opening: Case | None,
    ) -> None:
        self._rehearsal, self._profile = rehearsal, profile
        self._sessions = list(sessions_of(profile) if client == "this desk" else SESSIONS)
        self._client, self._client_lines = client, ClientLines(profile, self._sessions)
        self._played: list[str] = []
        # The suite runs each of these, so start-up need not try their lines.
        self._is_bundled = file.path.is_relative_to(paths.bundled_venues())
        self._file, self._table, self._dictionary = file, table, profile.dictionary
        self._language, self._dialect = profile.language, profile.venue.orders
        self._slots = (opening.slots if opening else {}) | table.slots
        self._values = (opening.values if opening else {}) | table.values
        if any(map(_is_a_reaction, table.step)):
            self._values = {DEPARTS: "none"} | self._values
        self._opening = opening
        self._steps = [_borrowed(step, opening) for step in opening.steps] if opening else []
        self._orders = {each.order for step in self._steps for each in step.sent}
        self._orders |= {each.order for step in table.step for each in step.sent}
        self._labels = {each.label for step in self._steps for each in step.expect}
        self._captures = {
            term.operand
            for step in self._steps
            for pattern in (*step.sent, *step.expect)
            for condition in pattern.fields.values()
            for term in condition.terms
            if term.sign == "$"
        }

    @contextlib.contextmanager
    def _at(self, *keys: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._file.error(keys, str(error)) from None

    def read(self) -> Case:
        table = self._table
        self._follow_the_opening()
        self._check_operator_lines(table.setup, "setup")
        for slot, market in table.market.items():
            with self._at("market", slot):
                _require(slot, list(self._slots), "slot")
                self._check_names(market.last_above)
        for index, step in enumerate(table.step):
            self._steps.append(self._step(step, index))
        self._check_operator_lines(table.teardown, "teardown")
        if not any(x.sent or x.expect or x.book or x.feed or x.reaction for x in self._steps):
            raise self._file.error(("step", 0), 'the case checks nothing. Add "sent" or "expect".')
        opening = self._opening
        has_venue_steps = any(not step.by_client for step in self._steps)
        setup = [*(opening.setup if opening else ()), *table.setup]
        if not self._is_bundled:
            setup += self._rehearsal.leaving_requests_to(self._steps)
        played = [*setup, *(line for step in self._steps if not step.by_client for line in step.do)]
        return Case(
            id=table.id,
            aliases=table.aliases,
            title=table.title,
            section=table.section,
            mandatory=table.mandatory,
            assisted=has_venue_steps if table.assisted is None else table.assisted,
            practice_only=table.practice_only or any(step.reaction for step in self._steps),
            prerequisites=table.prerequisites,
            note=table.note,
            starts_with=[*opening.starts_with, opening.id] if opening else [],
            slots=self._slots,
            values=self._values,
            practice_values=(opening.practice_values if opening else {}) | table.practice_values,
            market=(opening.market if opening else {}) | table.market,
            setup=setup,
            teardown=[*undoing(played), *table.teardown],
            steps=self._steps,
            groups=[],
        )

    def _step(self, table: StepTable, index: int) -> Step:
        keys: KeyPath = ("step", index)
        by_client = table.by == "client"
        if table.sent and not by_client:
            raise self._file.error((*keys, "sent"), 'only a step by = "client" has "sent".')
        commands, typed = [], set[int]()
        raw_types = []
        with self._at(*keys, "session"):
            _require(table.session, SESSIONS, "session")
            if not (self._is_bundled or table.session in self._sessions):
                raise no_such_session(table.session)
        if not by_client:
            self._check_operator_lines(table.do, *keys, "do")
        for position, line in enumerate(table.do if by_client else ()):
            with self._at(*keys, "do", position):
                self._check_line(line)
                if (command := self._language.parse(with_stand_ins(line))) is None:
                    raise InputError("this line is empty. Write an order line, or remove it.")
                commands.append(command)
                self._try_at_the_desk(on_session(line, table.session))
                typed |= self._typed_tags(command)
                raw_types += [self._type_of(command)] if isinstance(command, Raw) else []
        if not table.do:
            self._client_lines.untold |= {each.order for each in table.sent}
        for name in ("say", "why"):
            for text in getattr(table, name).values():
                with self._at(*keys, name):
                    self._check_names(text)
        sent = [self._pattern(each, (*keys, "sent", n)) for n, each in enumerate(table.sent)]
        if sent and tag.MSG_TYPE not in sent[0].fields:
            raise self._file.error((*keys, "sent"), 'add MsgType, such as "NewOrderSingle".')
        placed = [each.order for step in self._steps for each in step.sent]
        for name in (name for pattern in sent for name in pattern.among):
            with self._at(*keys, "sent"):
                _require(name, placed, "order of an earlier step")
        expect = [self._pattern(each, (*keys, "expect", n)) for n, each in enumerate(table.expect)]
        for position, pattern in enumerate(expect):
            self._check_expectation(pattern, sent, (*keys, "expect", position))
        with self._at(*keys, "idle"):
            self._check_line(table.idle)
            if table.idle and strict_decimal(self._with_values(table.idle)) is None:
                raise InputError('idle is a number of seconds, such as "30".')
        if table.logons:
            self._check_logons(table.logons, sent, (*keys, "logons"))
        return Step(
            id=table.id or str(index + 1),
            script="" if table.script == "none" else table.script or table.id or str(index + 1),
            by_client=by_client,
            say=table.say,
            why=table.why,
            note=table.note,
            session=table.session,
            do=table.do,
            sent=sent,
            expect=expect,
            book=[self._market(each, (*keys, "book", n)) for n, each in enumerate(table.book)],
            feed=[self._market(each, (*keys, "feed", n)) for n, each in enumerate(table.feed)],
            waives=table.waives,
            idle=table.idle,
            silence=table.silence,
            logons=table.logons,
            disconnects=table.disconnects,
            no_new_orders=table.no_new_orders,
            point=table.point,
            optional=table.optional,
            changes=frozenset(
                n for each in commands if isinstance(each, Amend) for n in self._amended_tags(each)
            ),
            typed=frozenset(typed),
            raw_types=tuple(raw_types),
            reaction=self._reaction(table, keys) if _is_a_reaction(table) else None,
            shown_order=table.shows.order if table.shows else "",
            shows=self._shows(table, keys),
            desk=table.desk,
        )

    def _reaction(self, table: StepTable, keys: KeyPath) -> Reaction:
        self._captures.add(DUE)
        patterns: dict[str, list[Pattern]] = {"given": [], "answer": []}
        for name, found in patterns.items():
            for position, each in enumerate(getattr(table, name)):
                found.append(self._pattern(each, (*keys, name, position)))
                if tag.MSG_TYPE not in found[-1].fields:
                    raise self._file.error((*keys, name), 'add MsgType, such as "Heartbeat".')
        if table.quiet and (table.given or len(table.answer) != 1):
            raise self._file.error((*keys, "quiet"), 'a silence has one "answer", and no "given".')
        if not (table.given or table.quiet or table.sent):
            raise self._file.error(keys, 'add "given": the message that the client reacts to.')
        others = table.then, table.quiet, table.logs, table.may_decline
        return Reaction(patterns["given"], patterns["answer"], *others)

    def _shows(self, table: StepTable, keys: KeyPath) -> dict[str, Condition]:
        figures = {}
        if table.shows:
            with self._at(*keys, "shows"):
                self._check_names(table.shows.order)
                for name, value in (table.shows.model_extra or {}).items():
                    _require(name, SHOWN_FIGURES, "figure that a client shows")
                    figures[name] = self._condition(value, {}, numeric=name != "status")
        return figures

    def _check_logons(self, rules: LogonsTable, sent: list[Pattern], keys: KeyPath) -> None:
        latest = next(filter(None, (sent, *(step.sent for step in reversed(self._steps)))), [])
        kinds = [term.operand for each in latest[:1] for term in each.fields[tag.MSG_TYPE].terms]
        if kinds != [msgtype.LOGON]:
            raise self._file.error(keys, 'it is about a Logon, so the latest "sent" must be one.')
        for name, limit in rules.model_dump().items():
            with self._at(*keys, name):
                self._check_line(limit)
                if limit and strict_decimal(self._with_values(limit)) is None:
                    raise InputError(f"{name} is a number, such as 60.")

    def _follow_the_opening(self) -> None:
        """What it places and lists is there for this case's own lines."""
        if self._is_bundled or not self._opening:
            return
        plays = [(self._try_at_the_exchange, line) for line in self._opening.setup]
        for step in self._steps:
            play = self._try_at_the_desk if step.by_client else self._try_at_the_exchange
            plays += [(play, line) for line in step.do]
            self._client_lines.untold |= {each.order for each in step.sent if not step.do}
        for play, line in plays:
            with contextlib.suppress(InputError):
                play(line)

    def _try_at_the_desk(self, line: str) -> None:
        self._played += [line] * (verb_of(line) == "raw" or "11=" in line)
        if self._is_bundled or self._client == "another program":
            return
        defaults = self._profile.settings.defaults
        for key in ("account", "firm") if self._client == "this desk" else ():
            if f"{{profile.{key}}}" in line and not getattr(defaults, key):
                raise InputError(f"this profile has no {key}. Add one to its [defaults].")
        for name in self._orders & self._client_lines.names:
            line = line.replace(f"{{{name}}}", name)
        is_exact, defined = "{" not in line, {each.symbol for each in self._profile.instruments}
        for slot, symbol in self._slots.items():
            line = line.replace(f"{{{slot}}}", quote(symbol)) if symbol in defined else line
        if command := self._language.parse(with_stand_ins(line)):
            self._client_lines.check(command, is_exact=is_exact)

    def _try_at_the_exchange(self, line: str) -> None:
        check_order_named(line, self._orders - {""}, self._played)
        self._played.append(line)
        # A slot's instrument is the user's to set, and only practice plays these lines.
        self._rehearsal.check(self._with_values(line), with_symbols=self._profile.practice)

    def _check_operator_lines(self, lines: Sequence[str], *keys: str | int) -> None:
        for position, line in enumerate(lines):
            with self._at(*keys, position):
                self._check_line(line)
                if not self._is_bundled:
                    self._try_at_the_exchange(line)

    def _with_values(self, line: str) -> str:
        for name, value in (self._values | self._table.practice_values).items():
            line = line.replace(f"{{{name}}}", value)
        return with_stand_ins(line)

    def _check_line(self, line: str) -> None:
        """It is filled in before its step, so it can use only what came earlier."""
        self._check_names(line)
        sent = [pattern for step in self._steps for pattern in step.sent]
        unknown = self._orders - {each.order for each in sent} - {*self._slots, *self._values}
        unknown |= {"report"} if sent else {"report", "sent"}
        unknown |= set() if any(step.reaction for step in self._steps) else {"given"}
        for path in () if "first(" in line else names_in(line):
            if path[0] in self._slots and not {*path[1:]} <= {*SLOT_FIGURES}:
                figures = ", ".join(SLOT_FIGURES)
                raise InputError(f'only a "book" has {{{".".join(path)}}}. A line has {figures}.')
            if path[0] in unknown:
                raise InputError(f"{{{'.'.join(path)}}} is not known yet when this line runs.")

    def _type_of(self, raw: Raw) -> str:
        fields = [(self._dictionary.number(name), value) for name, value in raw.tags]
        types = [value for number, value in fields if number == tag.MSG_TYPE and value]
        if len(types) != 1:
            raise InputError("a raw message has one MsgType, such as 35=R.")
        return types[0] if raw.force else code_for(self._dictionary, tag.MSG_TYPE, types[0])

    def _amended_tags(self, amend: Amend) -> set[int]:
        dialect = self._dialect
        stated = {
            tag.ORDER_QTY: amend.quantity or amend.leaves,
            tag.PRICE: amend.price or amend.ticks or None,
            tag.ORD_TYPE: amend.special,
            tag.STOP_PX: amend.stop or amend.ticks or None,
            tag.TIME_IN_FORCE: amend.time_in_force or amend.expires,
            dialect.expire_tag: amend.time_in_force or amend.expires,
            dialect.iceberg.tag if dialect.iceberg else 0: amend.show,
            dialect.qts.tag if dialect.qts else 0: amend.qts,
        }
        tags = {number for number, value in stated.items() if value is not None}
        return tags | {dialect.words[name].tag for name, _ in amend.words if name in dialect.words}

    def _typed_tags(self, command: object) -> set[int]:
        typed = command.tags if isinstance(command, NewOrder | Amend | Cancel) else ()
        return {self._dictionary.number(name) for name, _ in typed}

    def _check_expectation(self, pattern: Pattern, sent: list[Pattern], keys: KeyPath) -> None:
        with self._at(*keys, "session"):
            _require(pattern.session, ("", *SESSIONS), "session")
        placed = {each.order for step in self._steps for each in step.sent}
        placed |= {each.order for each in sent}
        if pattern.order and pattern.order not in placed:
            hint = did_you_mean(pattern.order, placed, 'Name it in the "sent" of its step.')
            raise self._file.error((*keys, "order"), f'no step has sent "{pattern.order}".{hint}')
        if not pattern.order and tag.MSG_TYPE not in pattern.fields:
            raise self._file.error(keys, 'say which "order" or which MsgType is expected.')
        if pattern.after and pattern.after not in self._labels:
            raise self._file.error((*keys, "after"), f'no earlier label is "{pattern.after}".')
        self._labels.add(pattern.label)

    def _pattern(self, table: MessageTable, keys: KeyPath) -> Pattern:
        options = {name: getattr(table, name) for name in type(table).model_fields}
        options["where"] = self._conditions(table.where, keys)
        options["entries"] = [self._conditions(entry, keys) for entry in table.entries]
        return Pattern(self._conditions(table.model_extra or {}, keys), **options)

    def _conditions(self, table: Mapping[str, Any], keys: KeyPath) -> dict[int, Condition]:
        conditions = {}
        for name, value in table.items():
            with self._at(*keys, name):
                number = self._dictionary.number(name)
                meanings = self._dictionary.meanings(number)
                numeric = self._dictionary.is_decimal(number)
                conditions[number] = self._condition(value, meanings, numeric)
        return conditions

    def _condition(self, value: object, meanings: Mapping[str, str], numeric: bool) -> Condition:
        if isinstance(value, bool):
            value = "Y" if value else "N"
        if not isinstance(value, str | int | Decimal):
            raise InputError('write one value, or several as "A or B".')
        text = written(value) if isinstance(value, Decimal) else str(value)
        condition = read_condition(text, meanings, numeric=numeric)
        for term in condition.terms:
            if term.sign == "$":
                self._captures.add(term.operand)
            elif term.sign not in ("=", "contains"):
                self._check_names(term.operand)
        return condition

    def _market(self, table: BookTable | FeedTable, keys: KeyPath) -> MarketPattern:
        with self._at(*keys, "slot"):
            _require(table.slot, list(self._slots), "slot")
        is_book, figures = isinstance(table, BookTable), {}
        for name, value in (table.model_extra or {}).items():
            with self._at(*keys, name):
                _require(name, BOOK_FIGURES if is_book else FEED_FIGURES, "figure here")
                is_word = name in ("type", *INDICATORS)
                figures[name] = self._condition(value, {}, numeric=not is_word)
        if isinstance(table, BookTable):
            return MarketPattern(table.slot, figures, optional=table.optional)
        if "type" not in figures:
            raise self._file.error(keys, 'say which "type" of message, such as "F or H".')
        return MarketPattern(table.slot, figures, table.optional, table.absent)

    def _check_names(self, template: str) -> None:
        for first, *rest in names_in(template):
            if first in ("report", "sent", "given"):
                self._dictionary.number(".".join(rest))
            elif first == "profile":
                _require(".".join(rest), PROFILE_FIGURES, "setting of the profile")
            elif first in self._slots:
                _require(".".join(rest), ("", *SLOT_FIGURES, *BOOK_FIGURES), "figure of a slot")
            elif first in self._orders and rest[:1] == ["sent"]:
                self._dictionary.number(".".join(rest[1:]))
            elif first in self._orders:
                figure = ".".join(rest).removeprefix("old.")
                _require(figure, ("", *ORDER_FIGURES), "figure of an order")
            else:
                known = [*self._slots, *self._orders, *self._values, *self._captures]
                known += RAW_BLANKS if verb_of(template) == "raw" else ()
                _require(".".join((first, *rest)), known, "slot, order or value of this case")


def _is_a_reaction(table: StepTable) -> bool:
    return bool(table.given or table.answer or table.quiet or table.then != "stays")


def _borrowed(step: Step, case: Case) -> Step:
    return replace(
        step, id=f"{case.id}/{step.id}", script=step.script and f"{case.id}/{step.script}"
    )


def _require(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        hint = did_you_mean(name, known, f"There are: {', '.join(filter(None, known))}.")
        raise InputError(f'"{name}" is no {what}.{hint}')
