import fcntl
import os
import pickle

import pytest

from fixdesk.fix.dictionary import Dictionary
from fixdesk.profile.load import Profile, load_profile
from tests.support.certifying import practice_run


class Writer(pickle.Pickler):
    """A profile and its dictionary hold functions, so they are loaded again rather than stored."""

    def persistent_id(self, each):
        return type(each).__name__ if isinstance(each, Profile | Dictionary) else None


class Reader(pickle.Unpickler):
    def __init__(self, file, profile):
        super().__init__(file)
        self.kept = {"Profile": profile, "Dictionary": profile.dictionary}

    def persistent_load(self, name):
        return self.kept[name]


@pytest.fixture
def full_run(tmp_path_factory):
    """A copy of a practice run of a venue's cases or a group's, made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    async def copy(venue):
        name, *group = venue.split()
        with (shared / f"{venue}.run").open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not file.seek(0, os.SEEK_END):
                run = await practice_run(name, group=group)
                Writer(file).dump(run)

            file.seek(0)
            return Reader(file, load_profile(name, practice=True)).load()

    return copy
