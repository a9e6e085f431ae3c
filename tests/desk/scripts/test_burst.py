"""`send --repeat` and `send --replay`."""

import pytest

from tests.logs.samples import LOGONS, conversation, write
from tests.support.command import write_profile

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 9\nmax_value = 99"}
TERMS = "55=XYZ 54=1 60=20200101-10:00:00 40=2"
LOG = conversation(
    *LOGONS,
    f"> D 11=A1 {TERMS} 38=5 44=10",
    "< 8 11=A1 37=OLD7 150=0 39=0",
    f"> D 34=2 43=Y 11=A1 {TERMS} 38=5 44=10",
    f"> G 11=A2 41=A1 37=OLD7 {TERMS} 38=6 44=9.50",
    "< 8 11=A2 41=A1 37=OLD7 150=5 39=0",
    f"> F 11=A3 41=A2 37=OLD7 {TERMS}",
    *("> A 34=1 141=Y", "< A 34=1 141=Y"),
    f"> D 11=A1 {TERMS} 38=1 44=8",
)


def test_a_burst_waits_for_no_answer_and_counts_what_had_none(fixdesk, venue):
    def answer_when_all_have_come(_):
        if len(orders := venue.of_type("D")) == 5:
            for order in orders[:3]:
                venue.acknowledge(order)
            venue.report(orders[3], "150=8 39=8 58=No")

    venue.on["D"] = answer_when_all_have_come
    write_profile(venue.port)
    run = fixdesk("send", "uat", "buy 1 XYZ @ 10 as A", "--repeat", 5, "--timeout", 3, "--json")
    assert (run.code, run.json["unanswered"], run.json["refused"]) == (4, 1, 1)
    latency = run.json["latency_ms"]
    assert 0 < latency["p50"] <= latency["p99"] == latency["max"]
    assert len({order[11] for order in venue.of_type("D")}) == 5


def test_a_burst_is_held_to_the_limits_as_a_whole(fixdesk, venue):
    write_profile(venue.port, tables="[limits]\nmax_position = 10")
    run = fixdesk("send", "uat", "buy 3 XYZ @ 10", "--repeat", 5)
    assert (run.code, "line 1 of round 4" in run.err, venue.of_type("D")) == (2, True, [])


@pytest.mark.parametrize("option", ["--repeat", "--replay"])
def test_a_live_profile_is_refused_even_with_yes(fixdesk, venue, tmp_path, option):
    write_profile(venue.port, **LIVE)
    rest = (2, "buy 1 XYZ @ 10") if option == "--repeat" else (write(tmp_path, LOG),)
    run = fixdesk("send", "uat", "--yes", option, *rest)
    assert (run.code, "test profiles only" in run.err, venue.connections) == (2, True, 0)


@pytest.mark.parametrize("pace", [(), ("--speed", 1000)])
def test_a_replay_has_fresh_ids_and_keeps_its_chains(fixdesk, venue, tmp_path, pace):
    write_profile(venue.port)
    run = fixdesk("send", "uat", "--replay", write(tmp_path, LOG), *pace, "--json")
    assert run.code == 0, run.err
    order, amend, cancel, again = sent = venue.of_type("D", "G", "F")
    assert [each.type for each in sent] == ["D", "G", "F", "D"]
    assert len({each[11] for each in sent} - {"A1", "A2", "A3"}) == 4
    assert (amend[41], cancel[41]) == (order[11], amend[11])
    assert (amend[37], cancel[37], amend[44], again[49]) == ("O1", "O1", "9.50", "CLIENT")
    assert not order[60].startswith("2020")
    assert [each["status"] for each in run.json["orders"]] == ["canceled", "working"]


def test_a_cancel_of_an_order_from_before_the_log_cannot_reach_a_real_one(fixdesk, tmp_path):
    write_profile()
    log = write(tmp_path, conversation(f"> F 11=C 41=REAL1 37=REAL2 {TERMS}"))
    run = fixdesk("send", "uat", "--replay", log, "--dry-run", "--json")
    assert "REAL" not in run.json["dry_run"][0]["fix"][0]
    assert "does not place" in run.err


def test_a_replay_passes_the_limits_and_asks_whose_side_to_play(fixdesk, tmp_path):
    write_profile(tables="[limits]\nmax_quantity = 5")
    log = write(tmp_path, LOG + conversation(f"> D 11=B {TERMS} 38=1 44=8", client="OTHER"))
    assert "with --as. It has DESK, OTHER" in fixdesk("send", "uat", "--replay", log).err
    run = fixdesk("send", "uat", "--replay", log, "--as", "DESK", "--dry-run")
    assert (run.code, "session.log:6" in run.err, "max_quantity" in run.err) == (2, True, True)


@pytest.fixture
def replayed(fixdesk, tmp_path):
    def dry_run(messages, *profile):
        if not profile:
            write_profile()
        log = write(tmp_path, messages)
        run = fixdesk("send", *(profile or ["uat"]), "--replay", log, "--dry-run", "--json")
        assert run.code == 0, run.err
        sent = (fix for line in run.json["dry_run"] for fix in line["fix"])
        return [dict(pair.split("=", 1) for pair in fix.strip("|").split("|")) for fix in sent]

    return dry_run


def test_a_list_and_an_order_with_one_id_keep_their_own_chains(replayed):
    listed, cancel, of_the_list = replayed(
        conversation(
            f"> E 66=1 394=3 68=1 73=1 11=1 67=1 {TERMS} 38=1 44=8",
            f"> F 11=2 41=1 198=REAL {TERMS}",
            "> K 66=1 60=20200101-10:00:00",
        )
    )
    assert (of_the_list["66"], cancel["41"]) == (listed["66"], listed["11"])
    assert "198" not in cancel


def test_a_venues_own_ids_are_fresh_too(replayed):
    order = "55=BTCUSDT 54=1 38=1 40=2 44=1000 59=1"
    log = conversation(f"> D 11=A {order}", f"> XCN 25033=1 25034=OLD 41=A 11=B {order}")
    new, replacement = replayed(log, "binance", "--practice")
    assert (replacement["41"], replacement["25034"] == "OLD") == (new["11"], False)


def test_an_order_that_was_sent_again_goes_out_once_as_its_sound_copy(replayed):
    order = f"> D 11=A {TERMS} 38=5 44=10"
    first, *rest = conversation(order, f"{order} 34=1 43=Y", "> A", f"{order} 97=Y")
    sent = replayed([first.replace(b"38=5", b"38=9"), *rest])
    assert [each["38"] for each in sent] == ["5"]


def test_a_venues_answers_are_never_replayed(fixdesk, tmp_path):
    write_profile()
    log = write(tmp_path, conversation("> q 11=A 530=7", "< r 11=A 37=1 530=7 531=7"))
    run = fixdesk("send", "uat", "--replay", log, "--as", "MART", "--dry-run")
    assert (run.code, "MART sent no request" in run.err) == (2, True)


@pytest.mark.parametrize("feed", ["56=FEED", "57=QUOTE"])
def test_requests_of_a_market_data_session_are_left_out(replayed, feed):
    log = conversation(
        *(f"> A {feed}", "> A 57=TRADE", f"> x 320=1 559=4 {feed}"),
        *("> x 320=2 559=0 57=TRADE", f"> D 11=A {TERMS} 38=5 44=10 57=TRADE"),
    )
    assert [(each["35"], each.get("559")) for each in replayed(log)] == [("x", "0"), ("D", None)]
