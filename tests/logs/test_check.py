import json

import pytest

from tests.logs.samples import LOGONS, conversation, json_lines, write

ORDER = "> D 11=A1 55=KIWI 54=1 60=20270305-10:00:00 38=10 40=2 44=5.25"
FAULTY = conversation(*LOGONS, *(f"{ORDER} 44={n},5" for n in range(3)), f"{ORDER} 54=Z", ORDER)
OWN_DICTIONARY = b"""<fix type="FIX" major="4" minor="4"><header>%b</header>
<trailer><field name="T10" required="Y"/></trailer>
<messages><message name="Ping" msgtype="U1"><field name="T58" required="N"/></message></messages>
<fields>%b</fields></fix>""" % (
    b"".join(b'<field name="T%d" required="Y"/>' % n for n in (8, 9, 35, 34, 49, 56, 52)),
    b"".join(
        b'<field number="%d" name="T%d" type="STRING"/>' % (n, n)
        for n in (8, 9, 35, 34, 49, 56, 52, 10, 58)
    ),
)


def test_like_faults_are_grouped(fixdesk, tmp_path):
    done = fixdesk("log", write(tmp_path, FAULTY), "--check")
    assert done.code == 1
    assert done.out.splitlines()[:3] == [
        "7 messages, 4 with faults.",
        'invalid-message (3 times): In NewOrderSingle (D) from DESK, Price (44) is "0,5", not a '
        "number.",
        "    lines 3, 4, 5",
    ]
    assert 'Side (54) is "Z"' in done.out


def test_faults_go_under_problems_and_into_a_summary(fixdesk, tmp_path):
    log = write(tmp_path, FAULTY)
    done = fixdesk("log", log, "--check", "--json")
    assert [len(each["problems"]) for each in json_lines(done.out)] == [0, 0, 1, 1, 1, 1, 0]
    summary = fixdesk("log", log, "--check", "--summary", "--json")
    findings = json.loads(summary.out)["findings"]
    assert [f["lines"] for f in findings if f["code"] == "invalid-message"] == [[3, 4, 5], [6]]
    assert "garbled-message" not in summary.out
    assert (done.code, summary.code, fixdesk("log", log, "--summary").code) == (1, 1, 0)


def test_a_wrong_checksum_is_a_fault(fixdesk, tmp_path):
    log = write(tmp_path, [conversation(ORDER)[0].replace(b"KIWI", b"LIME")])
    done = fixdesk("log", log, "--check")
    assert (done.code, "garbled-message" in done.out) == (1, True)


def test_only_the_venues_own_dictionary_makes_a_private_tag_a_fault(fixdesk, tmp_path):
    log = write(tmp_path, conversation("> U1 9001=x", f"{ORDER} 9002=y 47=A"))
    done = fixdesk("log", log, "--check")
    assert (done.code, "47, 9002, 35=U1" in done.out) == (0, True)
    done = fixdesk("log", log, "--check", "--dictionary", write(tmp_path, OWN_DICTIONARY, "v.xml"))
    assert (done.code, "tag 9001 is not in the dictionary" in done.out) == (1, True)


def test_a_file_with_no_message_does_not_pass(fixdesk, tmp_path):
    assert fixdesk("log", write(tmp_path, [b"prose"]), "--check").code == 2


def test_a_bundled_venues_own_tags_may_stand_anywhere_in_its_reports(fixdesk, tmp_path):
    report = "< 8 37=V 17=E 20=0 150=0 39=0 55=F 54=1 151=1 14=0 6=0 20029=C1"
    log = write(tmp_path, conversation(report, report.replace("39=0 ", ""), version="FIX.4.2"))
    done = fixdesk("log", log, "--check", "--venue", "cqg", "--json")
    problems = [each["problems"] for each in json_lines(done.out)]
    assert problems == [[], ["OrdStatus (39) is required, and missing"]]


@pytest.mark.parametrize(
    ("field", "fault"),
    [
        ("58=a\x01junk", "what is not tag=value takes 5 of its bytes"),
        ("354=9 355=ab", "EncodedTextLen (354) is 9, but the data has 2"),
        ("432=20270231", 'ExpireDate (432) is "20270231", not a date like 20270605'),
        ("354=3 355=a\x01b 432=20270331", None),
        ("354=2 355=\xe9", None),
    ],
)
def test_what_a_right_checksum_can_hide(fixdesk, tmp_path, field, fault):
    done = fixdesk("log", write(tmp_path, conversation(f"{ORDER} {field}")), "--check", "--json")
    assert json_lines(done.out)[0]["problems"] == ([fault] if fault else [])
