import contextlib
import fcntl
import os
import pickle
import shutil

import pytest

from fixdesk.fix.dictionary import Dictionary
from fixdesk.profile.load import load_profile
from fixdesk.profile.profile import Profile
from tests.dialects.coinbase import peer as coinbase
from tests.dialects.deribit import peer as deribit
from tests.support.certifying import practice_run, run_at
from tests.support.command import write_profile
from tests.support.venue import ScriptedVenue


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


@contextlib.contextmanager
def at_deribit():
    with ScriptedVenue() as venue:
        deribit.Deribit(venue)
        tables = '[limits]\nmessages_per_second = 100\n[market_data]\nsymbols = ["BTC-PERPETUAL"]'
        keys = 'username = "ID"\nsecret_env = "DERIBIT_SECRET"'
        write_profile(venue.port, "deribit", session=keys, tables=tables)
        yield


@contextlib.contextmanager
def at_coinbase():
    with coinbase.Gateway() as orders, coinbase.Gateway() as prices:
        coinbase.write_profile_for(orders, prices)
        yield


# The venues that have no practice exchange.
PEERS = {"deribit": at_deribit, "coinbase": at_coinbase}
SECRETS = {
    "DERIBIT_SECRET": deribit.SECRET,
    "SECRET": coinbase.SECRET,
    "PHRASE": coinbase.PASSPHRASE,
}


@pytest.fixture
def full_run(tmp_path_factory, home, monkeypatch):
    """A copy of a run of a venue's cases or a group's, made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    async def make(name, group):
        if name not in PEERS:
            return await practice_run(name, group=group)
        for variable, secret in SECRETS.items():
            monkeypatch.setenv(variable, secret)
        with PEERS[name]():
            path = shutil.move(home / "profiles" / "uat.toml", shared / f"{name}-peer.toml")
            return await run_at(load_profile(str(path)), name)

    def profile_of(name):
        if name in PEERS:
            return load_profile(str(shared / f"{name}-peer.toml"))
        return load_profile(name, practice=True)

    async def copy(venue):
        name, *group = venue.split()
        with (shared / f"{venue}.run").open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not file.seek(0, os.SEEK_END):
                Writer(file).dump(await make(name, group))

            file.seek(0)
            return Reader(file, profile_of(name)).load()

    return copy
