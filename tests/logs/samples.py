"""Made-up logs."""

import json
import subprocess
import sys
from collections import Counter

from fixdesk.fix.message import encode
from fixdesk.logs.read.dialects import Dialects
from fixdesk.logs.read.reader import Coverage, read_log
from fixdesk.logs.summary.summarizer import Summarizer


def message(text, version="FIX.4.4"):
    """Fields are separated by ¦, so that a value may hold any usual delimiter."""
    pairs = (field.split("=", 1) for field in text.split("¦"))
    return encode(version, [(int(number), value) for number, value in pairs])


def conversation(*lines, client="DESK", venue="MART", version="FIX.4.4"):
    """`> D 11=A` goes out and `< 8 11=A` comes in. `_` is a space. 34 and 52 are filled in."""
    numbers, messages = Counter(), []
    for count, line in enumerate(lines):
        arrow, kind, *pairs = line.split()
        fields = dict(pair.replace("_", " ").split("=", 1) for pair in pairs)
        sender, target = (client, venue) if arrow == ">" else (venue, client)
        number = int(fields.pop("34", numbers[arrow] + 1))
        if "43" not in fields:
            numbers[arrow] = number
        header = {"35": kind, "34": number, "49": sender, "56": target}
        header["52"] = f"20270305-10:00:{count // 10:02}.{count % 10}00"
        messages.append(encode(version, [(int(n), v) for n, v in (header | fields).items()]))
    return messages


def write(folder, content, name="session.log"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else b"\n".join([*content, b""]))
    return path


def summarize(folder, content, ours=""):
    coverage, summarizer = Coverage(), Summarizer(DIALECTS, ours)
    summarizer.read(read_log(write(folder, content), coverage))
    return as_json(summarizer.finish([coverage]))


def as_json(summary):
    return json.loads("".join(summary.json_pieces()))


def run(*arguments, given=None):
    command = [sys.executable, "-m", "fixdesk", *map(str, arguments)]
    done = subprocess.run(command, input=given, capture_output=True, check=False)
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


DIALECTS = Dialects()
LOGONS = ("> A 98=0 108=30", "< A 98=0 108=30")
ORDER = "> D 11=A1 55=KIWI 54=1 38=10 40=2 44=5.25"
ACK = "< 8 11=A1 37=V1 17=E0 150=0 39=0 55=KIWI 54=1 38=10 14=0 151=10"
FILL = "< 8 11=A1 37=V1 17=E1 150=F 39=1 55=KIWI 54=1 38=10 32=4 31=5.25 14=4 151=6"
