"""Logon tags that the session's own settings also decide."""

from fixdesk.profile.load import load_profile
from tests.support.command import write_profile


def test_the_heartbeat_that_is_sent_is_kept_to(fixdesk, venue):
    def acknowledge_after_a_heartbeat(_):
        venue.ignore("0")
        venue.acknowledge(venue.of_type("D")[0])

    venue.on |= {"D": lambda _: None, "0": acknowledge_after_a_heartbeat}
    write_profile(venue.port, session="heartbeat = 30\nlogon_tags = { HeartBtInt = 2 }")
    assert fixdesk("send", "uat", "--timeout", "20", "buy 1 XYZ @ 1").code == 0
    assert venue.expect("A")[108] == "2"


def test_789_has_the_true_number_and_a_reset_is_always_announced(fixdesk, venue):
    write_profile(venue.port, session='logon_tags = { 789 = 1, 141 = "N" }')
    assert fixdesk("send", "uat", "ping").code == 0
    expected = venue.next_out
    assert fixdesk("send", "uat", "logout", "logon reset").code == 0
    assert venue.expect("A", 2).has(f"141=N 789={expected}")
    assert venue.expect("A", 3).has("34=1 141=Y 789=1")


def test_141_in_a_profile_wins_over_the_venues_habit():
    tables = "[dialect.logon]\nreset = true"
    path = write_profile(session='logon_tags = { 141 = "N" }', tables=tables)
    assert load_profile(str(path)).settings.session.reset_on_logon is False


def test_check_names_what_the_logon_says_and_the_session_does_not_do(fixdesk):
    write_profile(venue="fix50sp2", session="logon_tags = { 98 = 1, 1137 = 6 }")
    run = fixdesk("profile", "check", "uat")
    assert "98=1" in run.out + run.err and "1137=6" in run.out + run.err
