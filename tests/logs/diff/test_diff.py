import json
from datetime import datetime, timedelta

import pytest

from fixdesk.fix.message import encode, parse
from tests.logs.lossy import Logs
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, message, write

DAY = conversation(*LOGONS, ORDER, ACK, FILL, "> 0", "< 0")
RESET = ("> A 34=1 141=Y", "< A 34=1 141=Y")
TWO_RUNS = conversation(
    *LOGONS, ORDER, ACK, FILL, *RESET, ORDER + "1", ACK + " 58=b", FILL + " 58=b"
)
NOTHING = {"only_first": [], "only_second": [], "different": []}


@pytest.fixture
def diff(fixdesk, tmp_path):
    def run(first, second, *options):
        paths = write(tmp_path, first, "mine.log"), write(tmp_path, second, "theirs.log")
        return fixdesk("log", paths[0], "--diff", paths[1], *options)

    return run


@pytest.fixture
def found(diff):
    def run(first, second):
        done = diff(first, second, "--json")
        lists = {name: done.json[name] for name in NOTHING}
        assert done.code == (lists != NOTHING)
        return {name: items for name, items in lists.items() if items}

    return run


def changed(raw, **values):
    fields = dict(parse(raw).fields[2:-1]) | {int(n[1:]): v for n, v in values.items()}
    return encode("FIX.4.4", [pair for pair in fields.items() if pair[1] is not None])


def without(messages, *places):
    return [each for place, each in enumerate(messages) if place not in places]


def resent(raw, at="20270305-10:00:09.000"):
    return changed(raw, _43="Y", _122=parse(raw).get(52), _52=at)


def test_prefixes_delimiters_and_the_order_of_tags_are_no_difference(found):
    turned = [encode("FIX.4.4", [(f := parse(m).fields)[2], *f[-2:2:-1]]) for m in DAY]
    assert found(DAY, [b"INFO got " + m.replace(b"\x01", b"|") for m in turned]) == {}


def test_a_lost_message_and_a_changed_field_are_named(found):
    theirs = [*DAY[:2], changed(DAY[2], _44="5.26", _40=None), *DAY[3:]]
    tags = {"40": ["2", None], "44": ["5.25", "5.26"]}
    assert found(without(DAY, 4), without(theirs, 5)) == {
        "only_first": [{"sender": "DESK", "seq": 3, "type": "0"}],
        "only_second": [{"sender": "MART", "seq": 3, "type": "8"}],
        "different": [{"sender": "DESK", "seq": 2, "type": "D", "tags": tags}],
    }


def test_one_number_on_either_side_of_a_reset_is_two_messages(found):
    fill = {"sender": "MART", "seq": 3, "type": "8"}
    assert found(without(TWO_RUNS, 4), without(TWO_RUNS, 9)) == {
        "only_first": [fill],
        "only_second": [fill],
    }


def test_a_log_that_begins_after_a_reset_is_paired_with_the_later_run(found):
    theirs = [*TWO_RUNS[5:7], changed(TWO_RUNS[7], _38="11"), *TWO_RUNS[8:]]
    result = found(TWO_RUNS, theirs)
    assert len(result["only_first"]) == 5
    assert [each["tags"] for each in result["different"]] == [{"38": ["10", "11"]}]


def test_messages_that_a_hub_stamped_afresh_are_still_paired(found):
    theirs = [changed(m, _52=parse(m).get(52)[:-1] + "7") for m in TWO_RUNS]
    result = found(TWO_RUNS, theirs)
    assert [list(each["tags"]) for each in result.pop("different")] == [["52"]] * 10
    assert result == {}


def test_one_number_with_another_type_and_time_is_another_message(found):
    other = changed(DAY[5], _35="1", _52="20270305-10:07:00.000")
    assert list(found(DAY, [*without(DAY, 5), other])) == ["only_first", "only_second"]
    assert list(found(DAY, [*without(DAY, 5), changed(DAY[5], _35="1")])) == ["different"]


def test_two_days_are_not_taken_for_one(found):
    result = found(DAY, [changed(m, _52=parse(m).get(52).replace("0305", "0306")) for m in DAY])
    assert {name: len(items) for name, items in result.items()} == {
        "only_first": 7,
        "only_second": 7,
    }


def test_a_resend_is_the_message_that_it_repeats(found):
    assert found(DAY, [*without(DAY, 4), resent(DAY[4])]) == {}
    result = found(DAY, [*without(DAY, 4), changed(resent(DAY[4]), _32="5")])
    assert [each["tags"] for each in result["different"]] == [{"32": ["4", "5"]}]


def test_a_lost_original_whose_resend_came_is_told_as_such_and_is_no_difference(diff, found):
    logs = [*DAY, resent(DAY[4])], [*without(DAY, 4), resent(DAY[4])]
    assert found(*logs) == {}
    assert diff(*logs[::-1], "--json").json["resent"] == [
        {"sender": "MART", "seq": 3, "type": "8", "original_in": "second"}
    ]
    out = diff(*logs).out
    assert "Lost, and then resent\n  MART 3, ExecutionReport, line 5: " in out
    assert "theirs.log has only the resend" in out


@pytest.mark.parametrize("instead", [{"_32": "5"}, {"_35": "4", "_123": "Y", "_36": "4"}])
def test_an_original_stays_lost_if_something_else_came_under_its_number(found, instead):
    other = changed(resent(DAY[4]), **instead)
    assert found([*DAY, other], [*without(DAY, 4), other]) == {
        "only_first": [{"sender": "MART", "seq": 3, "type": "8"}]
    }


def test_made_up_lossy_sessions_are_compared_truly():
    assert [seed for seed in [*range(60), 481, 673] if Logs(seed).mistakes()] == []


def masked(messages, *names):
    pairs = [(m, dict(zip(("_49", "_56"), parse(m).pick((49, 56)), strict=True))) for m in messages]
    return [changed(m, **{n: "***" for n in ends if ends[n] in names}) for m, ends in pairs]


@pytest.mark.parametrize(
    ("ours", "theirs"), [((), ["DESK"]), (["MART"], ["DESK"]), ((), ["DESK", "MART"])]
)
def test_a_masked_comp_id_pairs(found, ours, theirs):
    assert found(masked(TWO_RUNS, *ours), masked(TWO_RUNS, *theirs)) == {}
    other = [*DAY[:2], changed(DAY[2], _44="9"), *DAY[3:6]]
    result = found(masked(DAY, *ours), masked(other, *theirs))
    assert {name: [x["type"] for x in items] for name, items in result.items()} == {
        "only_first": ["0"],
        "different": ["D"],
    }


def test_a_mask_that_fits_several_senders_pairs_by_time_alone_and_says_so(diff):
    done = diff(without(DAY, 3), masked(without(DAY, 2), "DESK", "MART"))
    assert "Both have 5." in done.out
    assert "a masked CompID fits several senders" in done.out


@pytest.mark.parametrize("mask", ["*", "********", "<masked>", "[REDACTED]", "KI***"])
def test_a_masked_value_equals_any(found, mask):
    assert found([changed(DAY[2], _55=mask)], [DAY[2]]) == {}


def test_the_text_around_a_mask_must_agree(found):
    assert "different" in found([changed(DAY[2], _55="LI***")], [DAY[2]])


def test_secrets_that_differ_are_not_shown(diff):
    logons = [
        conversation(f"> A 554={secret} 108={n}") for n, secret in enumerate(["hush-1", "hush-2"])
    ]
    done = diff(*logons)
    assert 'HeartBtInt (108): "0" against "1"' in done.out
    assert "hush" not in done.out


def test_the_clock_offset_leaves_out_the_time_on_the_way(diff):
    def logged(receiver, ahead):
        for raw in DAY:
            message = parse(raw)
            at = datetime.fromisoformat(message.get(52)) + timedelta(seconds=ahead)
            at += timedelta(milliseconds=40 * (message.get(56) == receiver))
            yield f"{at:%Y-%m-%d %H:%M:%S.%f} ".encode() + raw

    logs = list(logged("DESK", 0)), list(logged("MART", -2.5))
    assert json.loads(diff(*logs, "--json").out)["clock_offset_ms"] == -2500
    done = diff(*logs)
    assert (done.code, "is 2.500 s behind" in done.out) == (0, True)


def test_a_file_with_no_message_is_an_error_and_no_match(diff):
    done = diff([b"nothing here"], [b"nor here"])
    assert (done.code, "found no FIX message" in done.err) == (2, True)


def test_a_logon_that_is_logged_twice_is_one_but_a_second_try_is_not(found):
    assert found([each for each in DAY for _ in "12"], DAY) == {}
    logon, refusal = conversation("> A", "< 5")
    assert found([logon, refusal, logon], [logon, refusal]) == {
        "only_first": [{"sender": "DESK", "seq": 1, "type": "A"}]
    }


def test_a_value_in_another_entry_of_its_group_is_a_difference(found):
    def order(parties):
        return [message(f"35=D¦49=DESK¦56=MART¦34=2¦52=20270305-10:00:00¦453=2¦{parties}")]

    [pair] = found(order("448=A¦452=1¦448=B"), order("448=A¦448=B¦452=1"))["different"]
    assert pair["tags"] == {"452": ["1|", "|1"]}
    assert found(order("448=A¦452=1¦447=D¦448=B¦1=X"), order("448=A¦447=D¦452=1¦448=B¦1=X")) == {}


def test_one_sending_is_paired_whichever_run_each_log_puts_it_in(found):
    day = conversation("> A", "> A 34=1", "> A 34=1", ORDER)
    result = found([day[1], day[0], day[3]], [day[0], day[1], changed(day[3], _44="9")])
    assert [each["tags"] for each in result["different"]] == [{"44": ["5.25", "9"]}]


def test_sessions_with_other_sub_ids_keep_their_own_numbers(found):
    both = conversation(
        *("> A 34=1 50=X", "> A 34=1 50=Y", "> 0 34=2 50=X", "> 0 34=2 50=Y"),
        *("> 0 34=3 50=X", "> 0 34=3 50=Y"),
    )
    lone = [{"sender": "DESK", "seq": 3, "type": "0"}]
    assert found(without(both, 4), without(both, 5)) == {"only_first": lone, "only_second": lone}
