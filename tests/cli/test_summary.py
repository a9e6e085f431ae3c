import json
import subprocess
import sys

import pytest

from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, message, write

# The limit is set once the program is loaded, so that it means the same on any machine.
WITH_LITTLE_MEMORY = """
import resource, sys
import fixdesk.cli.printing.summary
from fixdesk.cli.main import main
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 48 * 2**20,) * 2)
sys.exit(main())
"""


def test_findings_come_before_the_tables(fixdesk, tmp_path):
    log = write(tmp_path, conversation(*LOGONS, ORDER, ACK, f"{FILL} 34=9"))
    lines = fixdesk("log", log, "--summary").out.splitlines()
    titles = ["Findings", "Sessions", "Orders", "Positions"]
    assert [line for line in lines if line in titles] == titles


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("options", [(), ("--json",)])
def test_running_out_of_memory_is_a_clear_error(tmp_path, options):
    order = "35=D¦34={0}¦49=DESK¦56=MART¦52=20270305-10:00:00¦11={0}{1}¦55=KIWI¦54=1¦38=10¦40=1"
    log = write(tmp_path, [message(order.format(n + 1, "X" * 4000)) for n in range(15_000)])
    command = [sys.executable, "-c", WITH_LITTLE_MEMORY, "log", log, "--summary", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert done.stderr.startswith("error: memory ran out after ")
    if options:
        assert json.loads(done.stdout)["error"]["code"] == "bad-input"
