from fixdesk.engine.child.recovery import Recovery
from fixdesk.fix.message import Message
from fixdesk.session.sequence import IncomingSequence


class Watched:
    """Number 5 is due. `asked` has the second at which each message went out."""

    def __init__(self, *numbers):
        self.incoming, self.asked, self.now = IncomingSequence(5), [], 0
        self.recovery = Recovery("FIX.4.4", 30, self.incoming, self._send)
        self.see(*numbers)

    def see(self, *numbers):
        for number in numbers:
            self.incoming.see(Message([(35, "0"), (34, str(number))]))

    def wait(self, seconds):
        for _ in range(seconds):
            self.recovery.watch(self.now)
            self.now += 1

    def _send(self, fields):
        self.asked.append((self.now, dict(fields)))
        if dict(fields)[35] == "2":
            self.recovery.was_asked(int(dict(fields)[7]), self.now)


def test_a_gap_is_asked_for_less_and_less_often_and_given_up_after_two_heartbeats():
    link = Watched(7)
    link.wait(30)
    assert [at for at, _ in link.asked] == [1, 6, 15, 24]
    assert link.asked[0][1] == {35: "2", 7: "5", 16: "0"}
    assert [link.recovery.is_hopeless(now) for now in (60, 61)] == [False, True]


def test_a_resend_that_gets_on_is_not_asked_for_again():
    link = Watched(8)
    for number in (5, 6, 7):
        link.wait(1)
        link.see(number)
    link.wait(100)
    assert link.asked == [] and not link.recovery.is_hopeless(link.now)


def test_a_garbled_last_message_draws_one_test_request():
    link = Watched()
    link.recovery.after_garbling(0)
    link.wait(10)
    assert [fields[35] for _, fields in link.asked] == ["1"]
