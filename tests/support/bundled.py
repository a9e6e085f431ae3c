"""The bundled venues, dictionaries and cases, which each test process reads only once.

Whatever involves a file that a test wrote is read as it is for a user.
"""

import functools
import pickle
from dataclasses import replace

from fixdesk import paths
from fixdesk.cert.cases import loading
from fixdesk.fix import dictionary
from fixdesk.fix.dictionary import Dictionary
from fixdesk.venue import catalog


def read_once():
    """Before any module has imported these functions by name."""
    catalog.load_venue = _venue_once(catalog.load_venue)
    catalog.venue_data = _venue_once(catalog.venue_data)
    catalog.dictionary_files = _files_once(catalog.dictionary_files)
    Dictionary.__init__ = _dictionary_once(Dictionary.__init__)
    loading.read_cases = _cases_once(loading.read_cases)


def _venue_once(read):
    pickled = functools.cache(lambda name: pickle.dumps(read(name)))

    def copy(name, dictionaries=()):
        is_own = dictionaries or paths.user_venues().exists()
        return read(name, dictionaries) if is_own else pickle.loads(pickled(name))

    return copy


def _files_once(find):
    found = {}

    def files(name, venue):
        key = name, *venue.protocol.dictionaries
        if paths.user_venues().exists():
            return find(name, venue)
        if key not in found:
            found[key] = find(name, venue)
        return [*found[key]]

    return files


def _dictionary_once(read):
    states = {}

    def initialize(self, files):
        files = tuple(files)
        if files in states:
            self.__dict__ = states[files]
            return
        read(self, files)
        if _are_bundled(files):
            states[files] = self.__dict__

    return initialize


def _cases_once(read):
    known = {}

    def cases(profile, client):
        files = profile.dictionary.files
        if paths.user_venues().exists() or not _are_bundled(files):
            return read(profile, client)
        key = profile.settings.venue, repr(profile.venue), files, client
        if key not in known:
            known[key] = read(profile, client)
        return replace(known[key], **{name: [*each] for name, each in vars(known[key]).items()})

    return cases


def _are_bundled(files):
    stock = dictionary._stock_files().values()
    return all(path in stock or path.is_relative_to(paths.bundled_venues()) for path in files)
