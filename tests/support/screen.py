"""The real app, around a real desk, driven by Textual's Pilot.

Pilot's own `press` and `pause` wait for the process to go idle, for up to two seconds a key, and
call on every widget each time. These wait for what the key or the screen does.
"""

import asyncio
import contextlib
import re
import time

from textual import events
from textual._xterm_parser import XTermParser
from textual.css import stylesheet
from textual.keys import key_to_character
from textual.widgets import Input, TextArea

from fixdesk import paths
from fixdesk.desk.desk import open_desk
from fixdesk.desk.passwords import find_passwords
from fixdesk.profile.load import load_profile
from fixdesk.ui.app import DeskApp
from fixdesk.ui.keys.keystrokes import BURST_SECONDS, NEXT_LETTER_SECONDS, REPEAT_SECONDS
from fixdesk.ui.log_viewer import LogApp
from fixdesk.ui.pacing import Pacing
from fixdesk.ui.start.picker import Picker

NARROW, WIDE = (80, 24), (160, 45)
PATIENCE_SECONDS = 30
# What one widget deals with may give another something to do.
_MOST_HANDOVERS = 3
CTRL_Y, DELETE = "\x19", "\x1b[3~"


def _once_for_each_theme(parse):
    """Textual would parse the same styles anew for each app."""
    known = {}

    def rules(*source, variable_tokens, **options):
        values = [(name, [x.value for x in tokens]) for name, tokens in variable_tokens.items()]
        if (key := (*source, *options.items(), repr(values))) not in known:
            known[key] = list(parse(*source, variable_tokens=variable_tokens, **options))
        return known[key]

    return rules


stylesheet.parse = _once_for_each_theme(stylesheet.parse)


class Screen:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app
        self._painted = asyncio.Event()
        self.app.post_display_hook = self._painted.set

    @property
    def desk(self):
        return self.app.desk

    @property
    def text(self):
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text.rstrip() for strip in strips)

    @property
    def steady_text(self):
        """Without what differs from run to run: times, ids and message counts."""
        text = re.sub(r"\d\d:\d\d:\d\d(\.\d+)?", lambda m: re.sub(r"\d", "0", m[0]), self.text)
        text = re.sub(r"(mark \S+) \ds", r"\1 0s", text)
        return re.sub(r"out \d+  in \d+", "out N  in N", text)

    async def until(self, condition, what="the condition", change=lambda: asyncio.sleep(0.01)):
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                while not condition():
                    await change()
        except TimeoutError:
            raise AssertionError(f"never saw {what}:\n{self.text}") from None

    async def sees(self, *texts):
        """Any run of spaces matches any other, and a wrapped line reads on."""
        wanted = [" ".join(text.split()) for text in texts]

        def are_shown():
            self._painted.clear()
            flat = " ".join(re.sub(r"[│┃║]", " ", self.text).split())
            return all(text in flat for text in wanted)

        await self.until(are_shown, texts, self._painted.wait)

    async def press(self, *keys):
        if keys[:1] == (self.app.keystroke.key,) == ("enter",):
            await asyncio.sleep(REPEAT_SECONDS)  # No finger is as quick as a held key.
        for key in keys:
            (event,) = XTermParser().feed(key) if len(key) == 1 else [_named_key(key)]
            # Any quicker, and it would pass for a paste. `strike` may have left the time ahead.
            event.time = max(event.time, self.app.keystroke.at + 1.1 * BURST_SECONDS)
            self.app.post_message(event)
            await asyncio.sleep(BURST_SECONDS)
            await self._is_dealt_with(event)
            if len(key) > 1 or not isinstance(self.app.focused, Input | TextArea):
                await self._redrawn()
        await self.pause()

    async def _redrawn(self):
        """A user sees what one key has done before the next: until then a ladder has no cursor."""
        await self.pause()
        if isinstance(self.app, DeskApp | LogApp):
            self.app.tick()

    async def _is_dealt_with(self, key):
        app = self.app
        await self.until(
            lambda: app._exit or (app.keystroke.at == key.time and not app._current_key), key
        )

    async def pause(self, seconds=0):
        """Until each widget has dealt with what it was sent, and the screen is laid out."""
        for _ in range(_MOST_HANDOVERS):
            await self._busy_widgets_catch_up()
        await asyncio.sleep(seconds)
        if not self.app._exit:
            self.app.screen._on_timer_update()

    async def _busy_widgets_catch_up(self):
        app, turn = self.app, asyncio.Semaphore(0)
        nodes = [] if app._exit else [app, *app.screen.walk_children(with_self=True)]
        await asyncio.sleep(0)
        for _ in [each for each in nodes if _is_busy(each) and each.call_later(turn.release)]:
            async with asyncio.timeout(PATIENCE_SECONDS):
                await turn.acquire()

    async def strike(self, text, *, after=5.0, gap=0.2):
        """What a terminal sends, stamped as if it came `after` the last key and `gap` apart."""
        at = max(self.app.keystroke.at + after, time.monotonic())
        for event in XTermParser().feed(text):
            event.time, at = at, at + gap
            self.app.post_message(event)
        await self._is_dealt_with(event)
        await self.pause()

    async def answer(self, key="ctrl+y"):
        """The question that is open, on purpose."""
        question = self.app.screen
        await (self.strike(CTRL_Y) if key == "ctrl+y" else self.press(key))
        await self.until(lambda: question not in self.app.screen_stack, "the question close")

    async def at_rest(self):
        """Whatever the keys so far have started has ended, or waits behind a question."""
        await self.pause(REPEAT_SECONDS + NEXT_LETTER_SECONDS)
        app = self.app
        await self.until(
            lambda: len(app.screen_stack) > 1 or all(each.is_finished for each in app.workers)
        )
        await self.desk.settle(PATIENCE_SECONDS)

    async def write(self, text):
        """Into whichever field has the focus."""
        self.app.post_message(events.Paste(text))
        await self.pause()
        await self.until(lambda: not self.app._current_key)

    async def type(self, line):
        """A whole line into the command bar, and Enter."""
        self.app.bar.input.focus()
        self.app.bar.input.value = line
        await self.pause()
        await self.press("enter")

    def style_of(self, text):
        """As the terminal gets it, at the text's first letter."""
        x, y = self.spot(text)
        strip = self.app.screen._compositor.render_strips()[y]
        return next(each.style for each in strip.crop(x, x + 1) if each.text)

    async def aim(self, text, column=0):
        """As `spot`, for the mouse: a pane's first picture may be drawn for a size it has left."""
        before = None
        while before != (regions := [each.region for each in self.app.screen.query("*")]):
            before = regions
            await self._redrawn()
            await self.pause()
        return self.spot(text, column)

    def spot(self, text, column=0):
        """Where `text` stands on screen."""
        for y, line in enumerate(self.text.split("\n")):
            if text in line:
                return line.index(text) + column, y
        raise AssertionError(f"{text} is not on screen:\n{self.text}")


def _is_busy(widget):
    inbox = widget._message_queue
    return not (inbox.empty() and inbox.ready_event._waiters)


def _named_key(name):
    in_text = {"enter": "\r", "tab": "\t"}
    return events.Key(name, in_text.get(name) or key_to_character(name))


@contextlib.asynccontextmanager
async def on_screen(profile, size=NARROW, *, request=None, ready="logged on", **options):
    """`profile` is a path, a loaded profile, or the name of a venue to practise on."""
    if not hasattr(profile, "venue"):
        profile = load_profile(str(profile), practice=isinstance(profile, str))
    pacing = Pacing()
    async with (
        open_desk(
            profile, find_passwords(profile), still=True, give_way=pacing.give_way, **options
        ) as desk,
        DeskApp(desk, request, pacing=pacing).run_test(size=size) as pilot,
    ):
        screen = Screen(pilot)
        await screen.sees(ready)
        yield screen


@contextlib.asynccontextmanager
async def at_the_start(size=NARROW):
    """What `fixdesk` alone shows."""
    async with Picker().run_test(size=size) as pilot:
        screen = Screen(pilot)
        await screen.sees("where to?")
        yield screen


def write_settings(text, encoding="utf-8"):
    (path := paths.user_settings()).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path
