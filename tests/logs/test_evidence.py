import contextlib
import csv
import io
import json

import pytest

from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.fix.masking import Masker
from fixdesk.logs.browse.merged_store import open_store
from fixdesk.logs.read.reader import Coverage, follow_logs, read_log
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, run, write

NAMED = conversation(
    "> A 50=jsmith 553=jsmith 554=hush-hush",
    "< A 57=jsmith 58=Welcome_JSmith_of_FUND7",
    f"{ORDER} 11=DESK0017 1=FUND7 453=1 448=ACME 452=1 9001=QWERTY00000000000023",
    f"{ACK} 11=DESK0017 1=FUND7",
    f"{FILL} 11=DESK0017 1=FUND7 354=11 355=FUND7_fills",
    f"{ORDER} 11=B 1=10",
    "< 8 11=B 37=V2 17=E2 150=8 39=8 1=10 58=Account_10_may_not_pay_10.5_for_100",
)


@pytest.fixture
def anonymous(fixdesk, tmp_path):
    def export(messages):
        out = tmp_path / "out.log"
        assert fixdesk("log", write(tmp_path, messages), "--export", out, "--anonymize").code == 0
        return out

    return export


def test_no_identity_is_left_and_every_message_is_sound(anonymous):
    out = anonymous(NAMED)
    text = out.read_text().lower()
    assert [
        x for x in ("desk", "mart", "jsmith", "fund7", "acme", "qwerty", "hush") if x in text
    ] == []
    messages = [entry.message for entry in read_log(out)]
    assert [each.problems for each in messages] == [()] * 7
    assert messages[0].pick((49, 56, 50)) == messages[1].pick((56, 49, 57))
    assert messages[4].integer(354) == len(messages[4].get(355))
    assert messages[5].pick((38, 55)) == ("10", "KIWI")
    assert messages[6].get(58) == f"Account {messages[5].get(1)} may not pay 10.5 for 100"


def test_an_anonymous_log_tells_the_same_story(fixdesk, anonymous, tmp_path):
    def story(path):
        summary = json.loads(fixdesk("log", path, "--summary", "--json").out)
        orders = [(each["status"], each["filled"]) for each in summary["orders"]]
        return orders, summary["positions"], [each["code"] for each in summary["findings"]]

    assert story(anonymous(NAMED)) == story(tmp_path / "session.log")


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ("58=Call_Jane_Okafor", "okafor"),
        ("58=Rejected_by_müller@zorg.example", "ller"),
        ("58=Account_8837261_is_locked", "8837261"),
        ("58=Unknown_account_no._472", "472"),
        ("58=Not_from_192.0.2.77", "2.77"),
        ("354=6 355=Okafor", "okafor"),
        ("1328=Okafor", "okafor"),
        ("9001=ZORG", "zorg"),
        ("9001=8837261", "8837261"),
        ("4999=zorg-7", "zorg"),
        ("1=Q7 9001=Q7", "q7"),
        ("1=47 9001=47", "=47"),
        ("448=Jane_Okafor 58=Ask_Okafor", "okafor"),
        ("448=zorg 58=zorgcapital_is_over_its_limit", "zorg"),
        ("1=FUND7 9001=x/fund7/y", "fund7"),
    ],
)
def test_a_name_in_free_text_or_an_unknown_tag_is_replaced(anonymous, fields, name):
    [entry] = read_log(anonymous(conversation(f"{ACK} {fields}")))
    body = "|".join(f"{n}={value}" for n, value in entry.message.fields[2:-1])
    assert (name in body.lower(), entry.message.problems) == (False, ())


@pytest.mark.parametrize(
    "fields",
    [
        "58=MsgSeqNum_too_low,_expecting_58123_but_received_1",
        "58=Order_A1_in_KIWI_rejected:_price_5.25_exceeds_the_limit",
        "58=Required_tag_20004_missing_at_20270305-10:00:00.120",
        "9001=Y 9002=100 9003=5.25 9004=V1 880=T77120",
    ],
)
def test_words_and_figures_that_name_nobody_stay(anonymous, fields):
    messages = conversation(f"{ACK} {fields}", version="FIX.4.2")
    [entry] = read_log(anonymous(messages))
    assert entry.raw.split(b"151=")[1][:-4] == messages[0].split(b"151=")[1][:-4]


def test_a_word_has_one_alias_in_every_text_and_tag(anonymous):
    messages = conversation(f"{ORDER} 9001=Zorg 9002=Yarl", f"{ACK} 58=ZORG_is_over_its_limit")
    order, ack = (entry.message for entry in read_log(anonymous(messages)))
    assert ack.get(58) == f"{order.get(9001)} is over its limit"
    assert order.get(9001) != order.get(9002)


def test_a_garbled_message_stays_garbled(anonymous):
    [entry] = read_log(anonymous([NAMED[2].replace(b"KIWI", b"LIME")]))
    assert entry.message.problems
    assert b"FUND7" not in entry.raw


def test_a_pipe_is_learned_whole_before_it_is_anonymized():
    done = run("log", "-", "--raw", "--anonymize", given=b"\n".join(NAMED))
    assert len(done.stdout.splitlines()) == 7
    assert b"FUND7" not in done.stdout


def test_csv_has_the_chosen_columns_and_no_formula(fixdesk, tmp_path):
    log = write(tmp_path, conversation("> A 554=hush-hush", ORDER + ' 44=-2 58==cmd(),"x"'))
    done = fixdesk("log", log, "--csv", "--columns", "35,Price, 58,554")
    assert list(csv.reader(io.StringIO(done.out))) == [
        ["35", "Price", "58", "554"],
        ["A", "", "", "***"],
        ["D", "-2", '\'=cmd(),"x"', ""],
    ]
    done = fixdesk("log", log, "--csv", "--columns", "Prise")
    assert (done.code, done.out, 'Did you mean "Price"' in done.err) == (2, "", True)


def test_the_viewer_merges_files_by_time(tmp_path):
    day = conversation(*LOGONS, *[ORDER, ACK, FILL] * 150)
    halves = [[each for each in day if sender in each] for sender in (b"49=MART", b"49=DESK")]
    paths = [write(tmp_path, half, name) for half, name in zip(halves, ("in", "out"), strict=True)]
    with open_store(paths, Masker()) as store:
        while store.advance():
            pass
        assert [store[n].raw for n in range(len(store.kinds))] == day
        assert (store.place_of(2), store.progress) == ("line 2 of out", 1)


def test_a_profiles_own_messages_are_read_exported_and_compared(fixdesk, tmp_path):
    out, notes = tmp_path / "Session.log", write(tmp_path, b"keep me", "notes.txt")
    assert "no messages yet" in fixdesk("log", "--profile", "fix44", "--practice").err
    lines = ("buy 1 XYZ mkt", f"export {out}", f"export {out}", f"export {notes}")
    done = fixdesk("send", "fix44", "--practice", *lines)
    assert (done.code, "is no earlier export" in done.err) == (2, True)
    assert notes.read_bytes() == b"keep me"
    assert "D" in [entry.message.type for entry in read_log(out)]
    own = ("log", "--profile", "fix44", "--practice")
    assert fixdesk(*own, "--summary", "--json").json["positions"] == {"XYZ": "1"}
    differences = fixdesk(*own, "--diff", out, "--json").json
    assert "5" in [each["type"] for each in differences["only_first"]]
    assert (differences["only_second"], differences["different"]) == ([], [])


def test_a_journal_is_followed_as_it_grows(tmp_path):
    with contextlib.closing(Journal(path := tmp_path / "journal.sqlite")) as journal:
        journal.append("orders", EntryKind.OUT, NAMED[2])
        batches = follow_logs([(path, Coverage())], Masker(), pause=lambda _: None)
        with open_store([path, write(tmp_path, NAMED[:1])], Masker(), follow=True) as store:
            assert [each.raw for each in next(batches)] == [NAMED[2]]
            journal.append("orders", EntryKind.IN, NAMED[3])
            assert [each.raw for each in next(batches)] == [NAMED[3]]
            while store.advance():
                pass
            assert sorted(store[n].message.type for n in range(3)) == ["8", "A", "D"]


def test_a_name_is_replaced_in_a_destination_a_holders_details_and_a_torn_field(anonymous):
    *sound, torn = conversation(
        f"{ORDER} 100=MART 15=EUR 1=EUR",
        "> o 509=John_Roe 489=4111111111111111 1605=Zorg",
        f"{ORDER} 1=FUND8",
    )
    out = anonymous([*sound, torn.replace(b"\x011=FUND8", b" 1=FUND8")])
    text = out.read_text()
    assert [x for x in ("MART", "Roe", "41111", "Zorg", "FUND8") if x in text] == []
    assert next(iter(read_log(out))).message.pick((100, 15)) == ("anon-comp-2", "EUR")


@pytest.mark.parametrize(
    "fields", ["553=jo554=hush-hush", "108=30554=hush-hush", "1=a\x01554_=hush"]
)
def test_a_password_in_a_torn_logon_is_not_exported(fixdesk, tmp_path, fields):
    out = tmp_path / "out.log"
    assert fixdesk("log", write(tmp_path, conversation(f"> A {fields}")), "--export", out).code == 0
    assert (b"35=A" in out.read_bytes(), b"hush" in out.read_bytes()) == (True, False)
