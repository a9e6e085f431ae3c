"""A scripted venue that rejects each message which QuickFIX faults by its dictionary."""

import quickfix

from tests.support.venue import ScriptedVenue, encode, pairs


class StrictVenue(ScriptedVenue):
    """`listing` is the body of its SecurityList after the request's id. A market order fills."""

    def __init__(self, dictionary, listing=""):
        super().__init__()
        self.rejects = []
        self._dictionary = quickfix.DataDictionary(str(dictionary))
        self.on["x"] = lambda ask: self.send([(35, "y"), (320, ask[320]), *pairs(listing)])
        self.on["D"] = lambda order: (self.fill if order[40] == "1" else self.acknowledge)(order)

    def _take(self, message):
        raw = encode(message.fields[2:-1], message[8]).decode()
        try:
            self._dictionary.validate(quickfix.Message(raw, self._dictionary, True))
        except (quickfix.FIXException, RuntimeError) as error:
            self.rejects.append(f"{error}: {message}")
            if message.type != "A":
                self.send(f"35=3 45={message[34]} 58={type(error).__name__}")
                return
        super()._take(message)
