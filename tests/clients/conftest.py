import os
from pathlib import Path

import pytest


@pytest.fixture
def clients_python():
    """The interpreter of the environment that has the venues' own clients."""
    folder = Path(os.environ.get("FIXDESK_CLIENTS", Path(__file__).with_name(".venv")))
    if (python := folder / "bin" / "python").exists():
        return python
    reason = "needs the venues' own clients: run `make test`"
    if os.environ.get("FIXDESK_REQUIRE_CLIENTS"):
        pytest.fail(reason)
    pytest.skip(reason)
