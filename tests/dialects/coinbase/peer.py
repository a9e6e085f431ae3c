"""A scripted Coinbase Exchange, written from the venue's documents."""

import base64
import hmac
import re
import uuid
from decimal import Decimal

from tests.support.command import write_profile
from tests.support.venue import ScriptedVenue, pairs

SECRET = base64.b64encode(bytes(range(64))).decode()
PASSPHRASE = "made-up-passphrase"
CREDENTIALS = 'password_env = "PHRASE"\nsecret_env = "SECRET"\nmin_logon_interval = 0'
UUID = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}")
# The tags that each request must have, and those that it may have besides.
LAYOUTS = {
    "D": ({11, 55, 54, 40, 59}, {38, 152, 44, 99, 1109, 126, 18, 7928, 3040, 21}),
    "G": ({11, 37, 41, 55, 54, 38, 44, 40}, {99, 3040}),
    "F": ({11, 55, 37, 41}, set()),
    "H": ({55}, {11, 37}),
    "V": ({262, 263, 146, 55}, set()),
    "x": ({320, 559}, set()),
}
HEADER = {8, 9, 35, 34, 49, 52, 56, 10}


class Gateway(ScriptedVenue):
    """For orders or for market data. It fails the test on a request that breaks the documents."""

    def __init__(self):
        super().__init__()
        self.orders = {}
        self.on |= {"A": self.verify, "D": self.place, "G": self.amend, "F": self.cancel}
        self.on |= {"H": self.state, "V": self.publish, "x": self.list_products}

    def _take(self, message):
        required, optional = LAYOUTS.get(message.type, (set(), None))
        tags = {number for number, _ in message.fields} - HEADER
        is_laid_out = optional is None or required <= tags <= required | optional
        if not is_laid_out or (message[11] and not UUID.fullmatch(message[11])):
            self._errors.append(AssertionError(f"not as documented: {message}"))
        super()._take(message)

    def verify(self, logon):
        signed = "\x01".join([*(logon[tag] for tag in (52, 35, 34, 49, 56)), PASSPHRASE])
        digest = hmac.digest(base64.b64decode(SECRET), signed.encode(), "sha256")
        expected = f"95=44 96={base64.b64encode(digest).decode()} 553={logon[49]} 554={PASSPHRASE}"
        if logon.has(f"{expected} 34=1 141=Y 1137=9") and re.search(r"\.\d{3}$", logon[52]):
            self.accept_logon(logon)
        else:
            self.send("35=3 45=1 371=96 372=A 373=5 58=invalid signature")

    def tell(self, order_id, text):
        order = self.orders[order_id]
        order |= {tag: value for tag, value in pairs(text) if tag in (11, 14, 38, 39, 44)}
        leaves = 0 if order[39] in "24C" else Decimal(order[38]) - Decimal(order[14])
        fields = order | {17: str(uuid.uuid4()), 151: leaves} | dict(pairs(text))
        self.send(list(fields.items()))

    def place(self, request):
        order_id = str(uuid.uuid4())
        self.orders[order_id] = {35: "8", 37: order_id, 14: "0", 60: request[52]} | {
            tag: request[tag] for tag in (11, 55, 54, 38, 40, 44, 99, 59) if request[tag]
        }
        self.tell(order_id, "150=0 39=0")
        if request[40] == "1":
            fill = f"150=F 39=2 14={request[38]} 32={request[38]} 31=70000 6=70000 1057=Y"
            self.tell(order_id, f"{fill} 136=1 137=0.006 138=USD 139=4 891=2")

    def amend(self, request):
        terms = " ".join(f"{tag}={request[tag]}" for tag in (11, 41, 38, 44))
        self.tell(request[37], f"150=5 39=5 {terms}")

    def cancel(self, request):
        self.tell(request[37], f"150=4 39=4 11={request[11]} 41={request[41]}")

    def state(self, request):
        self.tell(request[37], "150=I")

    def publish(self, request):
        head = f"35=W 262={request[262]} 83=10 55=BTC-USD 1682=full_trading"
        if request[263] == "1":
            self.send(f"{head} 893=N 268=1 269=0 278=b 270=69999 271=1")
            self.send(f"{head} 893=Y 268=1 269=1 278=a 270=70000 271=2")

    def list_products(self, request):
        head = f"35=y 320={request[320]} 322=R 560=0 393=2"
        self.send(f"{head} 893=N 146=1 55=BTC-USD 15=USD 562=1 969=0.01 29003=0.00000001")
        self.send(f"{head} 893=Y 146=1 55=ETH-BTC 15=BTC 562=0.00001 969=0.00001 29003=0.0001")


def write_profile_for(orders, prices=None, session=""):
    feed = prices and (
        '[market_data]\nsymbols = ["BTC-USD"]\n[market_data.session]\nhost = "127.0.0.1"\n'
        f'port = {prices.port}\nsender = "KEY2"\ntarget = "VENUE"\n{CREDENTIALS}'
    )
    keys = f"{CREDENTIALS}\n{session}"
    path = write_profile(orders.port, "coinbase", session=keys, tables=feed or "")
    path.write_text(path.read_text().replace('"VENUE"', '"Coinbase"'))
