"""Both sides' logs of a made-up session that loses messages, and the truth about each line."""

import random
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from fixdesk.fix.message import encode, parse
from fixdesk.logs.diff.pairing import compared
from fixdesk.logs.read.reader import LogEntry

ENDS = ("DESK", "MART")


@dataclass(frozen=True, eq=False)
class Sending:
    """A resend has the `original` that it repeats."""

    sender: int
    seq: int
    type: str
    at: datetime
    body: dict
    original: "Sending | None" = None
    poss_dup: bool = False


@dataclass
class Session:
    """Each log has what its side sent, and what arrived."""

    chance: random.Random
    loss: float
    now: datetime = datetime(2027, 3, 5, 10)
    logs: tuple = field(default_factory=lambda: ([], []))
    sent: tuple = field(default_factory=lambda: ([], []))

    def transmit(self, sending):
        self.now += timedelta(milliseconds=self.chance.choice([1, 20, 400, 3000, 30000]))
        self.logs[sending.sender].append(sending := replace(sending, at=self.now))
        if self.chance.random() >= self.loss:
            self.logs[1 - sending.sender].append(sending)
        return sending

    def send(self, sender, kind, body):
        sent = self.sent[sender]
        sent.append(self.transmit(Sending(sender, len(sent) + 1, kind, self.now, body)))

    def log_on(self, *, reset):
        self.now += timedelta(seconds=self.chance.choice([1, 5, 600]))
        flag = {141: "Y"} if reset and self.chance.random() < 0.5 else {}
        for sender in (0, 1):
            if reset:
                self.sent[sender].clear()
            self.send(sender, "A", {108: "30"} | flag)

    def resend(self, sender):
        first = self.chance.randint(1, len(self.sent[sender]))
        self.send(1 - sender, "2", {7: str(first), 16: "0"})
        skipped = []
        for each in [*self.sent[sender][first - 1 :], None]:
            if each and (each.type in "A02" or self.chance.random() < 0.1):
                skipped.append(each)
                continue
            if skipped:
                fill = {123: "Y", 36: str(skipped[-1].seq + 1)}
                self.transmit(Sending(sender, skipped[0].seq, "4", self.now, fill, poss_dup=True))
            if each:
                self.transmit(replace(each, original=each, poss_dup=True))
            skipped = []

    def play(self):
        self.log_on(reset=True)
        for count in range(self.chance.randint(10, 60)):
            sender, roll = self.chance.randrange(2), self.chance.random()
            if roll < 0.12:
                self.log_on(reset=roll < 0.09)
            elif roll < 0.22:
                self.resend(sender)
            elif roll < 0.5:
                self.send(sender, "0", {})
            else:
                self.send(sender, "D8"[sender], {11: f"C{count}", 55: "KIWI", 44: "5.25"})


class Logs:
    """The seed also decides how each logger writes, and which lines it drops or alters."""

    def __init__(self, seed):
        self._chance = chance = random.Random(seed)
        session = Session(chance, chance.choice([0.03, 0.15, 0.35]))
        session.play()
        self._coarse, self._tells_origin = chance.random() < 0.3, chance.random() < 0.8
        self.style = chance.choice(["plain", "plain", "sorted", "masked", "restamped"])
        self.sendings = [self._excerpt(log) for log in session.logs]
        self.altered = {x for x in self.sendings[1] if 44 in x.body and chance.random() < 0.05}
        self.entries = [
            [self._entry(log, line, each) for line, each in enumerate(sendings)]
            for log, sendings in enumerate(self.sendings)
        ]

    def _excerpt(self, log):
        chance = self._chance
        start, end = (chance.choice([0, 0, chance.randrange(len(log) // 3 + 1)]) for _ in "se")
        dropped, no_resends = chance.choice([0, 0, 0.1]), chance.random() < 0.15
        kept = [each for each in log[start : len(log) - end] if chance.random() >= dropped]
        return [each for each in kept if not (no_resends and each.poss_dup)]

    def _stamp(self, at):
        return f"{at:%Y%m%d-%H:%M:%S.%f}"[: -7 if self._coarse else -3]

    def _entry(self, log, line, each):
        style = self.style if log else "plain"
        late = timedelta(milliseconds=1007 * (style == "restamped"))
        fields = {49: ENDS[each.sender], 56: ENDS[1 - each.sender], 34: str(each.seq)}
        fields |= {52: self._stamp(each.at + late)} | ({43: "Y"} if each.poss_dup else {})
        if each.original and self._tells_origin:
            fields[122] = self._stamp(each.original.at + late)
        fields |= each.body | ({44: "5.5"} if log and each in self.altered else {})
        if style == "masked":
            fields = {n: "***" if value == ENDS[0] else value for n, value in fields.items()}
        pairs = sorted(fields.items()) if style == "sorted" else fields.items()
        raw = encode("FIX.4.4", [(35, each.type), *pairs])
        return LogEntry(parse(raw), raw, line)

    def mistakes(self):
        """What the comparison says that is untrue, and what it leaves unsaid."""
        first, second = self.sendings
        with compared(*self.entries) as diff:
            lone = [{self.sendings[log][x.line] for x in diff.only_in(log)} for log in (0, 1)]
            pairs = [(first[x.first.line], second[x.second.line], x) for x in diff.different()]
            lost = [{self.sendings[log][x.line] for x in diff.resent(log)} for log in (0, 1)]
        found = [("mispaired", a, b) for a, b, _ in pairs if _source(a) is not _source(b)]
        changed = {b for _, b, pair in pairs if 44 in pair.differences}
        found += [("change missed", x) for x in self.altered & {*first} - changed]
        altered = {_source(each) for each in self.altered}
        for log, (ours, theirs) in enumerate([(first, second), (second, first)]):
            sources = {_source(each) for each in theirs}
            for each in ours:
                if each not in theirs and _source(each) in altered:
                    continue  # A resend that says something else may count as one or not.
                if each in theirs or not (each.poss_dup or each not in sources):
                    is_right = each not in lone[log] and (each in lost[log]) == (each not in theirs)
                elif _source(each) not in sources:
                    is_right = each in lone[log] and each not in lost[log]
                else:
                    # A resend that the other log lacks may stand for an original that this lacks.
                    is_right = each in lone[log] or each.original in {*theirs} - {*ours}
                found += [] if is_right or self._has_a_double(each) else [("misjudged", log, each)]
        return found

    def _has_a_double(self, sending):
        """Two resends within one tick of a coarse clock cannot be told apart."""
        return any(
            other is not sending
            and (other.sender, other.seq, other.type) == (sending.sender, sending.seq, sending.type)
            and other.poss_dup == sending.poss_dup
            and self._stamp(other.at) == self._stamp(sending.at)
            for log in self.sendings
            for other in log
        )


def _source(sending):
    return sending.original or sending
