"""Commands of the command bar that are about the screen, not orders."""

from collections.abc import Awaitable, Callable

from fixdesk.cert.run.recorder import Recorder
from fixdesk.desk.signal import Listener
from fixdesk.errors import InputError
from fixdesk.lines.commands import ScreenWord
from fixdesk.lines.words import Words
from fixdesk.text import counted, did_you_mean, plain
from fixdesk.ui.certify.tab import CertifyTab
from fixdesk.ui.completion import known_symbols, symbol_words
from fixdesk.ui.controller import Controller, ScreenVerb, first_word
from fixdesk.ui.header import Alerts
from fixdesk.ui.keys.table import ANYWHERE, KEYS
from fixdesk.ui.themes import THEMES, read_theme
from fixdesk.ui.trade.tab import TradeTab


class ScreenVerbs:
    def __init__(
        self, controller: Controller, trade: TradeTab, certify: CertifyTab, alerts: Alerts
    ) -> None:
        self._controller, self._app, self._desk = controller, controller.app, controller.desk
        self._trade, self._certify, self._alerts = trade, certify, alerts
        self._recorder: Recorder | None = None

    def table(self) -> dict[ScreenWord, ScreenVerb]:
        keys = [
            key
            for key in KEYS[ANYWHERE]
            if key.action.startswith(("tab(", "help", "quit", "ticket"))
        ]
        table = {
            ScreenWord(key.label.lower()): ScreenVerb(
                key.label.lower(), key.help, self._press(key.action)
            )
            for key in keys
        }
        table |= {
            ScreenWord.BOOK: ScreenVerb(
                "book SYMBOL",
                "Show a symbol's book, and subscribe to it",
                self._book,
                first_word(lambda: symbol_words(self._desk)),
            ),
            ScreenWord.SIZE: ScreenVerb(
                "size QTY [SYMBOL]",
                "The size of orders from that book, or the one in view",
                self._size,
            ),
            ScreenWord.ALERTS: ScreenVerb(
                "alerts [clear]",
                "Read the alerts, or clear them",
                self._read_alerts,
                first_word(lambda: ["clear"]),
            ),
            ScreenWord.RECORD: ScreenVerb(
                "record NAME|stop",
                "Record my orders as a case",
                self._record,
                first_word(lambda: ["stop"]),
            ),
            ScreenWord.THEME: ScreenVerb(
                "theme NAME",
                f"Colours: {', '.join(THEMES)}",
                self._theme,
                first_word(lambda: [*THEMES]),
            ),
        }
        if self._desk.exchange:
            table[ScreenWord.VENUE] = ScreenVerb(
                "venue LINE|help", "Act as the practice exchange's operator", self._operate
            )
        return table

    def _press(self, action: str) -> Callable[[Words], Awaitable[None]]:
        async def press(words: Words) -> None:
            words.finish()
            await self._app.run_action(action)

        return press

    async def _book(self, words: Words) -> None:
        symbol = words.take("the symbol")
        words.finish()
        self._desk.ask_for_books(symbol)
        await self._app.run_action("tab('trade')")
        self._trade.show_symbol(symbol)

    async def _size(self, words: Words) -> str:
        size = words.size("the size")
        symbol = words.take("the symbol") if words else self._trade.books.symbol
        words.finish()
        if not symbol:
            raise InputError(f'no book is in view. Name one, as in "size {plain(size)} XYZ".')
        if symbol not in (known := [self._trade.books.symbol, *known_symbols(self._desk)]):
            hint = did_you_mean(symbol, known, f'Type "book {symbol}" first.')
            raise InputError(f'there is no book of "{symbol}", so no size has changed.{hint}')
        self._controller.sizes[symbol] = size
        return f"Orders from the book of {symbol} are for {plain(size)}."

    async def _theme(self, words: Words) -> str | None:
        if not words:
            return f"The theme is {self._app.theme}. There are: {', '.join(THEMES)}."
        name = read_theme(words.take("the theme"))
        words.finish()
        self._app.choose_theme(name)
        return None

    async def _read_alerts(self, words: Words) -> str:
        alerts = self._alerts
        if words:
            words.choice("what to do with them", ["clear"])
            alerts.dismiss()
            if alerts.standing:
                return "The alert in view stays for as long as it is true. Any others are cleared."
            return "The alerts are cleared. They stay in the executions and the journal."
        texts = [alerts.why_offline, *(finding.message for finding in reversed(alerts.standing))]
        if not (lines := [f"• {text}" for text in texts if text]):
            return "There are no alerts."
        return "\n".join(['Alerts ("alerts clear" takes them off the screen)', *lines])

    async def _record(self, words: Words) -> str:
        recorder = self._recorder
        if words.accept("stop"):
            if recorder is None:
                raise InputError('nothing is being recorded. Start with "record NAME".')
            await self._desk.settle(1)
            self._stop_recording()
            self._recorder = None
            path = recorder.save()
            self._certify.reload_cases()
            gaps = f" (without {counted(recorder.left_out, 'other message')})" * bool(
                recorder.left_out
            )
            return f"Case {recorder.case_id} is in the Certify tab{gaps}, and saved as {path}"
        if recorder:
            raise InputError(f'{recorder.case_id} is being recorded. End it with "record stop".')
        name = words.take("a name for the case")
        words.finish()
        if any(case.answers_to(name) for case in self._certify.run.cases):
            raise InputError(f"there is a case {name} already. Choose another name.")
        self._recorder = Recorder(self._desk.profile, name)
        self._stop_recording: Callable[[], None] = self._desk.subscribe(
            Listener(self._recorder.hear)
        )
        return f'Recording {name}. Trade as usual, then type "record stop".'

    async def _operate(self, words: Words) -> str:
        assert self._desk.exchange
        if not words:
            raise InputError('say what the venue should do. "venue help" lists it all.')
        return await self._desk.exchange.operate(words.rest()) or "Done."
