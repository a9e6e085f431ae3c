import asyncio
import sys

import pytest

from fixdesk.ui.pacing import Pacing, short_thread_turns


def pictures(messages_at_each_tick, *, key_is_held=False):
    heard, drawn = 0, ""
    pacing = Pacing(clock=lambda: len(drawn) / 8)
    for count in messages_at_each_tick:
        heard += count
        if key_is_held:
            pacing.hear_key()
        drawn += "x" if pacing.is_time_to_draw(heard) else "."
    return drawn


@pytest.mark.parametrize("key_is_held", [False, True])
def test_every_tick_draws_while_messages_are_few(key_is_held):
    assert pictures([0, 50, 3, 50], key_is_held=key_is_held) == "xxxx"


def test_a_flood_draws_each_third_tick_until_a_second_after_it_ends():
    assert pictures([200, 0, 0, 200] + [0] * 10) == "..x..x..x..xxx"


def test_a_still_desk_draws_each_fifth_tick_and_a_message_at_once():
    assert pictures([0] * 29 + [1, 0]) == "x" * 17 + "....x....x..xx"


def test_a_still_desk_draws_at_once_for_the_user_or_any_change():
    now = 0
    pacing = Pacing(clock=lambda: now)
    now = 10
    assert [pacing.is_time_to_draw(0), pacing.is_time_to_draw(0, "halted")] == [False, True]
    now = 20
    assert not pacing.is_time_to_draw(0, "halted")
    pacing.hear_the_user()
    assert pacing.is_time_to_draw(0, "halted")


def test_a_held_key_cannot_freeze_the_picture():
    assert pictures([200] * 8, key_is_held=True) == "...x...x"


@pytest.mark.parametrize(("heard", "goes_first"), [(200, True), (1, False)])
async def test_only_in_a_flood_does_a_key_on_its_way_go_before_the_next_batch(heard, goes_first):
    async def key():
        for _ in range(3):
            await asyncio.sleep(0)

    pacing = Pacing()
    pacing.is_time_to_draw(heard)
    on_its_way = asyncio.create_task(key())
    await pacing.give_way()
    assert on_its_way.done() is goes_first
    await on_its_way


async def test_messages_wait_for_a_key_only_until_it_is_drawn():
    pacing = Pacing(clock=lambda: 1.0)
    pacing.is_time_to_draw(200)
    pacing.hear_key()
    waiting = asyncio.create_task(pacing.give_way())
    for is_drawn in (False, True):
        for _ in range(10):
            await asyncio.sleep(0)
        assert waiting.done() is is_drawn
        pacing.hear_picture()


def test_the_threads_get_their_usual_turns_back():
    usual = sys.getswitchinterval()
    with short_thread_turns():
        assert sys.getswitchinterval() < usual
    assert sys.getswitchinterval() == pytest.approx(usual)
