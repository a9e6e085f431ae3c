import fcntl
import os
import pickle

import pytest

from tests.support.certifying import practice_run


@pytest.fixture
def full_run(tmp_path_factory):
    """A copy of a practice run of all a venue's cases, which is made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    async def copy(venue):
        with (shared / f"{venue}.run").open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not file.seek(0, os.SEEK_END):
                run = await practice_run(venue)
                # It holds functions, and is made again when it is wanted.
                vars(run.profile).pop("language", None)
                file.write(pickle.dumps(run))

            file.seek(0)
            return pickle.load(file)

    return copy
