"""Orders, fills and positions: events, applied in turn."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain

from fixdesk.errors import Finding
from fixdesk.lines.commands import DROP_COPY, ListKind, Status
from fixdesk.orders.contract import Contract
from fixdesk.orders.contracts import Contracts
from fixdesk.orders.events import (
    CROSS,
    Event,
    FlattenNote,
    GaveUp,
    Granted,
    Halted,
    Ids,
    InboxUpdate,
    ListNote,
    Missed,
    Named,
    NotResent,
    Origin,
    PositionsCompared,
    PositionSet,
    Refusal,
    Remark,
    Report,
    ReportKind,
    RequestKind,
    Resolved,
    Sent,
)
from fixdesk.orders.exits import Cover, outliving
from fixdesk.orders.findings import (
    changed_under_a_setting,
    cumulative_fees,
    filled_meanwhile,
    lost_exits,
    lost_reports,
    missing_legs,
    nothing_in_its_place,
    repeated_trade,
    stray_capture,
    unclear_currency,
    unconfirmed_halt,
    wrong_contract,
    wrong_side,
)
from fixdesk.orders.history import Changes, History
from fixdesk.orders.inbox import Inbox, InboxItem
from fixdesk.orders.index import Archive, OrderIndex, Record, Records
from fixdesk.orders.local_lists import HALTED
from fixdesk.orders.narration import Activity, Tone, describe_order, report_told, request_told
from fixdesk.orders.order import Order, Outcome, SentRequest
from fixdesk.orders.positions.doubts import Doubts
from fixdesk.orders.positions.holdings import Holdings, Totals
from fixdesk.orders.positions.pnl import PricingOf
from fixdesk.orders.positions.pnl_text import describe_setting
from fixdesk.orders.positions.position import Holding, Position, Positions
from fixdesk.orders.requests import (
    OpenRequests,
    as_refusal,
    is_worth_hearing,
    refused_requests,
    spares_the_order,
    unanswered_sides,
    unplaced_replacements,
)
from fixdesk.orders.snapshot import MOST_LOOSE_ENDS, Snapshot, latest
from fixdesk.orders.working import Working

_NOT_CANCELED = "the order that it was to replace was not canceled"

_SKIPPED = "may never have reached the venue, and our gap fill has skipped it"


class Blotter:
    def __init__(
        self,
        contracts: Contracts | None = None,
        carried: Snapshot | None = None,
        archive: Archive | None = None,
        inbox: Inbox | None = None,
    ) -> None:
        """With `carried`, the contracts are those that it was made with, as is the inbox."""
        self.contracts = contracts = contracts or Contracts()
        carried = carried or Snapshot(
            Totals(Positions(contracts)), Doubts(contracts), inbox=inbox or Inbox()
        )
        self.index = OrderIndex(contracts, archive, carried.orders_so_far, self._take_back)
        self.inbox, self.drop_copy, self.halted = carried.inbox, carried.drop_copy, carried.halted
        self.requests_in_row: dict[int, list[SentRequest]] = defaultdict(list)
        self.today: date | None = None
        self.revision = 0
        self._history = history = History()
        self._tell, self._record, self.watch = history.tell, history.record, history.watch
        self.activities, self.history = history.activities, history.history
        self.working = Working(self.watch(), contracts)
        self.local_lists = carried.local_lists
        self._venue_lists, self.canceled_exits = carried.venue_lists, carried.canceled_exits
        self._unfollowed: Changes | None = self.watch() if self.local_lists else None
        self._requests = OpenRequests()
        self._about_strangers = carried.about_strangers
        self._refusals_seen = carried.refusals_seen
        self._names_to_give = carried.names_to_give
        self._holdings = Holdings(self.index.held_in, carried.totals)
        self._doubts = carried.doubts
        self._filled_at_the_amend: dict[Order, Decimal] = {}
        self._not_delivered: dict[SentRequest, Finding] = {}
        self._lists_without_exits: set[str] = set()
        self._currencies_doubted: set[tuple[str, date]] = set()
        self._fees_doubted_on: date | None = None
        self._requests.restore(carried.requests)
        for request in carried.requests:
            self.requests_in_row[request.sent.origin.row].append(request)
        for records in carried.archived:
            self.index.restore(records)

    @property
    def orders(self) -> list[Order]:
        """With an archive, those of past days that have ended are mostly left out."""
        return self.index.orders

    @property
    def lists(self) -> dict[str, list[Order]]:
        return self.index.lists

    def open_orders(self) -> list[Order]:
        return self.working.orders()

    def current_orders(self, today: date) -> list[Order]:
        return [order for order in self.orders if order.is_current(today)]

    def waiting_requests(self) -> list[SentRequest]:
        return self._requests.waiting()

    def findings(self) -> list[Finding]:
        return (
            self._lasting_alerts()
            + self._doubts.findings()
            + self._history.findings()
            + self.drop_copy.findings()
        )

    def alerts(self) -> list[Finding]:
        return (
            self._lasting_alerts()
            + self._doubts.findings()
            + self._history.findings(only_alerts=True)
        )

    def standing_list_alerts(self) -> list[Finding]:
        """However old they are, a desk that leaves must say these again."""
        return self.local_lists.standing_findings() + self._alerts_about_exits()

    def _lasting_alerts(self) -> list[Finding]:
        is_due = self.halted and self.working.count()
        halt = [unconfirmed_halt(self.open_orders())] if is_due else []
        return halt + self.local_lists.findings() + self._alerts_about_exits()

    def _alerts_about_exits(self) -> list[Finding]:
        held_in = self.held_by_account
        return [
            *outliving(self.local_lists.live, held_in),
            *self._venue_lists.findings(held_in),
            *self.canceled_exits.findings(held_in, self.open_orders),
        ]

    def positions(self) -> dict[str, Position]:
        """The net of all accounts, by the contract's name."""
        return self._holdings.positions().by_name()

    def position(self, contract: Contract) -> Position | None:
        return self._holdings.positions().of(contract)

    def held_by_account(self, contract: Contract) -> dict[str, Decimal]:
        accounts = self._holdings.positions().accounts_in(contract)
        return {account: position.quantity for account, position in accounts.items()}

    def holdings(self, pricing_of: PricingOf | None = None) -> list[Holding]:
        positions, fees_doubted_on = self._holdings.positions(), self._doubts.about_fees()
        return positions.holdings(self.doubts(), pricing_of, self.today, fees_doubted_on)

    def doubts(self) -> dict[str, str]:
        """Why a position may be wrong, by its contract's name."""
        return self._doubts.by_name(self._history, self.working.unknown(), self.today)

    def contradictions(self) -> dict[str, str]:
        """Those doubts in which the venue has given another quantity than we count."""
        return self._doubts.contradictions(self._history)

    def unchecked_since_a_reset(self) -> tuple[list[Contract], list[Order]]:
        """The positions, and today's orders, of which a planned reset may have hidden a bust."""
        numbers = set(self._doubts.unheard(self.today))
        orders = [order for order in self.orders if order.number in numbers] if numbers else []
        return self._doubts.unchecked(self.today), orders

    def start_day(self, today: date) -> None:
        self.revision += 1
        self.today = today
        self.inbox.start_day(today)
        for order in self.orders:
            order.start_day(today)
            self._history.note_change(order)

    def close_the_day(self) -> tuple[Snapshot, list[Records]]:
        """What a later day starts from, and what it need only find in the archive."""
        drop_copy, unsettled = self.drop_copy.carried_over(), self._requests.unsettled()
        needed = {*self.open_orders(), *self._history.discrepancies, *drop_copy.originals()}
        needed |= {each.order for each in self.waiting_requests() if each.order}
        needed |= {*self.local_lists.orders_carried_over(), *self.canceled_exits.orders()}
        keys, kept, closed = self.index.keys(), list[Records](), list[Records]()
        for members in (*self.lists.values(), *([o] for o in self.orders if not o.list_id)):
            records = [Record(order, keys[order], self.history[order]) for order in members]
            if records:
                (closed if needed.isdisjoint(members) else kept).append(records)
        carried = Snapshot(
            archived=kept,
            orders_so_far=self.index.count,
            totals=self._holdings.totals(),
            doubts=self._doubts,
            inbox=self.inbox,
            drop_copy=drop_copy,
            halted=self.halted,
            local_lists=self.local_lists.carried_over(),
            venue_lists=self._venue_lists.carried_over(),
            canceled_exits=self.canceled_exits.carried_over(),
            requests=[each for each in unsettled if not each.order][-MOST_LOOSE_ENDS:],
            about_strangers=latest(self._about_strangers),
            refusals_seen=latest(self._refusals_seen),
            names_to_give=latest(self._names_to_give),
        )
        return carried, closed

    def release(self, archived: list[Records]) -> None:
        """Once another has taken over. Circular references would keep past days in memory."""
        for record in chain.from_iterable(archived):
            for request in record.order.requests:
                request.order = None
        vars(self).clear()

    def _take_back(self, records: Records) -> None:
        for record in records:
            self.history[order := record.order] = record.history
            self._requests.restore(order.requests)
            self._holdings.take_as_counted(order)
            self._history.check(order)

    def apply(self, event: Event) -> None:
        self.revision += 1
        cover = None if self._unfollowed is None else self._cover_before(event)
        match event:
            case Report() if event.origin.session == DROP_COPY:
                self._tell(self.drop_copy.take(event, self.index.for_report(event)))
            case Report():
                self._on_report(event)
            case Sent():
                self._on_sent(event)
            case Refusal():
                if self._is_new_refusal(event.origin.session, event.origin.rank, event.ids):
                    self._on_refusal(event)
            case Granted():
                if self._requests.grant(event):
                    self._tell(Activity(event.origin, None, "accepted", event.text))
            case InboxUpdate():
                self._tell(self.inbox.take(event, self._names_to_give.pop(event.reference, "")))
            case NotResent():
                self._on_not_resent(event)
            case GaveUp():
                self._on_gave_up(event)
            case Missed():
                self._on_missed(event)
            case Resolved():
                self._on_resolved(event)
            case FlattenNote():
                orders = list(filter(None, map(self.index.for_ids, event.orders)))
                self.canceled_exits.take(event.scope, orders, event.origin)
            case PositionSet():
                self._on_position_set(event)
            case PositionsCompared():
                self._on_positions_compared(event)
            case Named():
                self._names_to_give[event.cl_ord_id] = event.name
            case Halted():
                self.halted = event.on
                self._tell(Activity(event.origin, None, "halted" if event.on else "unhalted"))
                for told in self.local_lists.end_all(HALTED, event.origin) if event.on else ():
                    self._tell(told)
            case Remark() if event.code:
                self._record(Finding(event.code, event.text, event.alert, event.origin))
            case Remark():
                self._tell(Activity(event.origin, None, "note", event.text))
            case _ if isinstance(event, ListNote):
                self._on_list_note(event)
        if cover:
            self._follow_the_positions(cover, event)
        if self._unfollowed:
            self._follow_the_lists(self._unfollowed, event.origin)
        if self._unfollowed is not None:
            self.local_lists.follow_the_positions(self.held_by_account)
        if self._venue_lists:
            self._venue_lists.follow(event.origin, self.held_by_account)
        if self.canceled_exits.by_scope and isinstance(event, Report | PositionSet | Resolved):
            self.canceled_exits.follow(self.held_by_account)

    def _cover_before(self, event: Event) -> Cover | None:
        if isinstance(event, Report):
            may_move = event.is_adjustment or event.is_trade or bool(event.cumulative)
        else:
            may_move = isinstance(event, PositionSet | Resolved)
        if not (may_move and (lists := self.local_lists.with_closed_elsewhere())):
            return None
        if isinstance(event, Report) and not event.is_adjustment:
            order = self.index.for_report(event)
            lists = [x for x in lists if x in self.local_lists.live or x.gave_way_at]
            return Cover(lists, self.held_by_account, order.opened_at if order else event.origin.at)
        return Cover(lists, self.held_by_account)

    def _follow_the_positions(self, cover: Cover, event: Event) -> None:
        """What is told of a list's entry has the list looked at again."""
        for news in cover.follow(event.origin, self.local_lists.live, self.contradictions):
            if isinstance(news, Finding):
                self._record(news)
            else:
                self._tell(news)

    def _on_list_note(self, note: ListNote) -> None:
        """Orders are watched only from the first local list on, so a log pays nothing."""
        if self._unfollowed is None:
            self._unfollowed = self.watch()
        for told in self.local_lists.take(note):
            self._tell(told)

    def _follow_the_lists(self, changed: Changes, origin: Origin) -> None:
        for told in self.local_lists.follow(list(changed), origin):
            self._tell(told)
        changed.clear()

    def _on_sent(self, sent: Sent) -> None:
        is_repeat = sent.origin.resent and self.index.knows(sent.ids.cl_ord_id)
        if is_repeat and sent.kind is RequestKind.NEW:
            # No second order: the venue answers a possible resend with the first one's status.
            sent = replace(sent, kind=RequestKind.STATUS)
        if sent.remaining is not None and (amended := self.index.for_ids(sent.ids, sent)):
            sent = replace(
                sent, terms=replace(sent.terms, quantity=amended.filled + sent.remaining)
            )
        request = SentRequest(sent := self.local_lists.listed(sent))
        self.requests_in_row[sent.origin.row].append(request)
        self._requests.add(request)
        if sent.kind is RequestKind.NEW:
            self._attach(request, new := self.index.add(sent))
            name = self._names_to_give.pop(sent.ids.cl_ord_id, "")
            if name and (earlier := self.index.give_name(new, name)):
                # Or its findings would go on naming what is now another order.
                self._history.check(earlier)
            self.local_lists.take_order(new)
            if new.list_kind:
                self._venue_lists.take(new, self.held_by_account)
            if sent.replaces and (old := self.index.for_ids(sent.replaces)):
                new.replaces, old.replaced_by = old, new
                self._filled_at_the_amend[new] = old.filled
                self._pass_on_the_name(old, new)
        elif sent.about:
            self._tell(Activity(sent.origin, None, "request sent", sent.about, Tone.QUIET))
        elif sent.kind.follows_an_order:
            if order := self.index.for_ids(sent.ids, sent):
                self._attach(request, order)
            elif sent.ids.cl_ord_id:
                self._about_strangers[sent.ids.cl_ord_id] = request

    def _pass_on_the_name(self, holder: Order, heir: Order) -> None:
        if holder.name and not holder.has_lost_its_name:
            self.index.give_name(heir, holder.name)
            holder.name, heir.has_lost_its_name = "", False

    def _end_a_replacement(self, new: Order, origin: Origin) -> None:
        """Once it is rejected, the order that it was to replace has its name again."""
        if not (old := new.replaces):
            return
        more = old.filled - self._filled_at_the_amend.pop(new, old.filled)
        if new.status is not Status.REJECTED:
            self._record(filled_meanwhile(new, more, origin) if more > 0 else None, new)
            return
        new.replaces = old.replaced_by = None
        self._pass_on_the_name(new, old)
        if old.status is Status.CANCELED:
            self._record(nothing_in_its_place(old, new, origin), old)

    def _attach(self, request: SentRequest, order: Order) -> None:
        order.take_request(request)
        self.index.link(order, Ids(request.sent.ids.cl_ord_id))
        self._tell(request_told(order, request.sent))

    def _on_report(self, report: Report) -> None:
        order = self.index.for_report(report)
        if report.second_hand and not is_worth_hearing(order, report):
            return
        if report.is_capture and not (order and report.is_adjustment):
            self._on_capture(order, report)
            return
        if not (order := order or self._unsolicited_order(report)):
            return
        if order.list_kind == CROSS and report.kind is ReportKind.FILL and not report.spares_order:
            order.forget_second_hand()
        order.last_row = report.origin.row
        if request := self._about_strangers.pop(report.ids.cl_ord_id, None):
            self._attach(request, order)
        if report.kind in (ReportKind.REJECTED, ReportKind.DUPLICATE):
            identity = report.exec_id or report.origin.rank
            if not self._is_new_refusal(order.number, identity, report.ids):
                return
            if spares_the_order(order, report):
                self._on_refusing_report(order, report)
                return
        self.index.link(order, report.ids)
        was = order.status if order.list_kind else None
        original = order.take_report(report)
        order.declare_contracts()
        if original:
            self._record(repeated_trade(order, report, original), order)
        else:
            self._tell(report_told(order, report, self.lists.get(order.list_id, [])))
            if report.kind is ReportKind.FILL:
                self._check_fill(order, report)
            elif report.fees:
                self._doubts.take_restated_fees(order)
            if report.is_adjustment or (report.origin.resent and report.is_trade):
                self._check_against_settings(order, report)
        self._doubts.hear(order, report)
        if self._not_delivered:
            # A venue may keep what came above a gap, and act on it after our gap fill.
            for request in [x for x in self._not_delivered if x.outcome is Outcome.ACCEPTED]:
                self._history.withdraw(self._not_delivered.pop(request))
        if report.is_trade:
            if self.local_lists.live and not order.list_kind.endswith(ListKind.BRACKET):
                moved = {*map(self.contracts.name, order.contracts_held)}
                self.local_lists.note_other_trade(moved, report.origin, order)
            self.index.link_execution(order, report.exec_id)
            self.index.link_execution(order, report.listed_in or "")
        self._add_up(order)
        if order.replaces:
            self._end_a_replacement(order, report.origin)
        if was and (order.status is not was or report.is_trade):
            self._check_exits(order, was, report.origin)
        if order.list_kind == CROSS and order.status is Status.REJECTED:
            self._refuse_other_side(order, as_refusal(None, report))

    def _check_exits(self, order: Order, was: Status, origin: Origin) -> None:
        """The position is bare, but not in doubt, so the finding is about no contract."""
        members = self.lists.get(order.list_id, [order])
        finding = lost_exits(members, order, was, origin)
        if finding and order.list_id not in self._lists_without_exits:
            self._lists_without_exits.add(order.list_id)
            self._record(finding)

    def _on_capture(self, order: Order | None, report: Report) -> None:
        """It books nothing, as the trade's execution report may come before or after it."""
        if not order:
            self._record(stray_capture(report), about=[report.contract])
        elif report.last_quantity and not report.contract.contradicts(order.contract):
            order.captured[report.exec_id] = report.last_quantity
            self._history.check(order)

    def _check_fill(self, order: Order, report: Report) -> None:
        for finding in filter(None, (wrong_side(order, report), wrong_contract(order, report))):
            self._record(finding, order)
        doubt = unclear_currency(order, report)
        if (
            doubt
            and (occasion := (order.symbol, report.origin.day)) not in self._currencies_doubted
        ):
            self._currencies_doubted.add(occasion)
            self._record(doubt, order)
        if fees := order.fills.running_fees:
            self._doubts.take_fees(order, fees, report.origin.day)
            if fees.are_suspected and self._fees_doubted_on != report.origin.day:
                self._fees_doubted_on = report.origin.day
                self._record(cumulative_fees(order, report), order)

    def _check_against_settings(self, order: Order, report: Report) -> None:
        traded_at = None if report.is_adjustment else report.transacted
        if self._holdings.set_since(order, traded_at or order.opened_at):
            self._record(changed_under_a_setting(order, report), order)

    def _unsolicited_order(self, report: Report) -> Order | None:
        """An empty answer to a status request, or a refused request, is no order."""
        ids = report.ids
        if report.status is Status.REJECTED and self._requests.refused_by(as_refusal(None, report)):
            self._on_refusing_report(None, report)
            return None
        item = self.inbox.with_leg(ids, report.origin.day)
        if report.status is Status.REJECTED and (refused := self._refused_whole(report, item)):
            self._refuse_each(refused, as_refusal(None, report))
            return None
        is_about_none = not (report.is_trade or report.contract.symbol or report.terms.quantity)
        is_empty = report.kind is ReportKind.STATUS or is_about_none
        is_empty &= not (ids.cl_ord_id or ids.order_id)
        if is_empty or report.kind is ReportKind.DUPLICATE:
            return None
        order = self.index.add(report)
        self.index.link(order, Ids(ids.orig_cl_ord_id))
        if item:
            order.ours = True
            if report.kind is ReportKind.FILL:
                self._tell(self.inbox.note_trade(item, report.origin))
            return order
        message = f"The venue reports an order that we never sent: {describe_order(order)}."
        self._record(Finding("unsolicited-order", message, origin=report.origin), order)
        return order

    def _refused_whole(self, report: Report, item: InboxItem | None) -> list[SentRequest]:
        """An item of the inbox or a cross has no ClOrdID of its own for a reject to quote."""
        if item:
            return self.requests_in_row.get(self.inbox.last_row_sent(item), [])
        waiting = [] if report.ids.cl_ord_id else self._requests.only_one_of(RequestKind.NEW)
        return [each for each in waiting if each.sent.list_kind == CROSS]

    def _is_new_refusal(self, *identity: object) -> bool:
        """A resent one must not be taken for the answer to a later request."""
        is_new = identity not in self._refusals_seen
        self._refusals_seen[identity] = None
        return is_new

    def _on_refusing_report(self, order: Order | None, report: Report) -> None:
        if report.kind is ReportKind.DUPLICATE:
            message = (
                f"The venue refused a second message with ClOrdID {report.ids.cl_ord_id}. "
                "The first one with that id stands."
            )
            self._record(Finding("duplicate-order", message, origin=report.origin), order)
            if not self._requests.refused_by(as_refusal(order, report)):
                return
        self._on_refusal(as_refusal(order, report))

    def _on_refusal(self, refusal: Refusal) -> None:
        order = self.index.for_ids(refusal.ids)
        requests = refused_requests(self._requests, order, refusal)
        if refusal.is_inconclusive:
            for row in {each.sent.origin.row for each in requests}:
                self._on_gave_up(GaveUp(refusal.origin, f"the venue says: {refusal.text}", row))
            return
        self._refuse_each(requests, refusal)
        self._refuse_each(unplaced_replacements(requests), replace(refusal, text=_NOT_CANCELED))
        if not requests:
            self._refuse(order, None, refusal)
        elif requests[0].kind is RequestKind.NEW and requests[0].order:
            self._refuse_other_side(requests[0].order, refusal)

    def _refuse_other_side(self, order: Order, refusal: Refusal) -> None:
        sides = unanswered_sides(order, self.lists.get(order.list_id, []))
        self._refuse_each(sides, refusal)

    def _refuse_each(self, requests: list[SentRequest], refusal: Refusal) -> None:
        for request in requests:
            request.settle(Outcome.REFUSED, refusal.text)
            if told := self.inbox.refuse(request.sent.origin.row, refusal.origin, refusal.text):
                self._tell(told)
            else:
                self._refuse(request.order, request, refusal)

    def _refuse(self, order: Order | None, request: SentRequest | None, refusal: Refusal) -> None:
        if order:
            order.take_refusal(request, refusal)
            self._add_up(order)
            self._end_a_replacement(order, refusal.origin)
        kind = request.kind if request else RequestKind.OTHER
        what = "rejected" if kind is RequestKind.NEW else f"{kind} refused"
        cl_ord_id = request.sent.ids.cl_ord_id if request else refusal.ids.cl_ord_id
        self._tell(Activity(refusal.origin, order, what, refusal.text, Tone.TROUBLE, cl_ord_id))

    def _on_gave_up(self, event: GaveUp) -> None:
        for request in self.waiting_requests():
            origin = request.sent.origin
            if event.row in (None, origin.row) and event.session in (None, origin.session):
                request.settle(Outcome.UNANSWERED, event.reason)
                if (order := request.order) and order.is_open:
                    order.give_up_on(request)
                    what, detail = "no answer", f"{request.kind}: {event.reason}"
                    if request.is_pending:
                        what, detail = "still pending", request.describe_wait()
                    self._tell(Activity(event.origin, order, what, detail, Tone.TROUBLE))

    def _on_missed(self, event: Missed) -> None:
        day = event.origin.day
        orders = [each for each in self.current_orders(day) if each.session == event.session]
        unsure = [
            order
            for order in orders
            if order.is_open and not (event.before and order.was_reported_from(event.before))
        ]
        traded = [o for o in orders if any(fill.origin.day == day for fill in o.fills.standing)]
        traded = traded if event.may_hide_busts else []
        about = (c for each in (unsure if event.suspected else traded) for c in each.contracts_held)
        self._record(lost_reports(event, unsure, bool(traded)), about=about)
        if event.is_routine and event.may_hide_busts and not event.before:
            self._doubts.take_reset(day, traded, self._holdings.positions().last_traded())
        for order in orders:
            if order.fills.has_leg_reports or not event.is_routine:
                self._record(missing_legs(order, event.origin), order)
        tone = Tone.QUIET if event.is_routine else Tone.TROUBLE
        for order in () if event.suspected else unsure:
            if order.may_have_missed(event.reason):
                self._tell(Activity(event.origin, order, "in doubt", event.reason, tone))

    def _on_not_resent(self, event: NotResent) -> None:
        for request in self._requests.unsettled():
            order = request.order
            origin = request.sent.origin
            skipped = (
                origin.session == event.origin.session and event.first <= origin.rank < event.end
            )
            if skipped and request.outcome is not Outcome.LOST:
                self._tell(self.inbox.refuse(origin.row, event.origin, f"it {_SKIPPED}"))
            if not (order and skipped and order.is_open) or request.outcome is Outcome.LOST:
                continue
            request.settle(Outcome.LOST, f"it {_SKIPPED}")
            order.give_up_on(request)
            advice = f"The order is {order.status}; send the {request.kind} again if needed."
            if request.kind is RequestKind.NEW:
                advice = f'Confirm that with "status {order.label}" before you place it again.'
            message = f"Order {order.label}: the {request.kind} {_SKIPPED}. {advice}"
            self._not_delivered[request] = Finding("not-delivered", message, True, event.origin)
            self._record(self._not_delivered[request], order)

    def _on_resolved(self, event: Resolved) -> None:
        if order := self.index.for_ids(event.ids):
            order.take_resolution(event)
            detail = f"{event.status}, on the user's word: {event.reason}".rstrip(": ")
            self._tell(Activity(event.origin, order, "resolved", detail))
            self._add_up(order)

    def _on_position_set(self, event: PositionSet) -> None:
        was = self.held_by_account(event.contract).get(event.account, Decimal(0))
        self._holdings.set_by_hand(event)
        self.local_lists.note_other_trade([self.contracts.name(event.contract)], event.origin)
        self._doubts.confirm(event.contract, event.account, event.origin.row, self._history)
        detail = describe_setting(self.contracts.name(event.contract), was, event)
        self._tell(Activity(event.origin, None, "position set", detail))

    def _on_positions_compared(self, event: PositionsCompared) -> None:
        for row in event.rows:
            if row.venues and (row.account or not self.held_by_account(row.contract)):
                self._holdings.show(event.origin, row.contract, row.account)
        self._doubts.take_comparison(event.rows, event.origin.row, self._history)

    def _add_up(self, order: Order) -> None:
        order.declare_contracts()
        self._holdings.follow(order)
        self._history.check(order)
