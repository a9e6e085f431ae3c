"""What the fork server does once, so that none of its children has to."""

import gc
import importlib
from pathlib import Path

import fixdesk
from fixdesk.cert.cases.case import CaseTable
from fixdesk.fix.dictionary import Dictionary, stock_dictionary
from fixdesk.profile.settings import ProfileSettings
from fixdesk.venue.model import Venue

package = Path(fixdesk.__file__).parent
modules = (path.relative_to(package.parent).with_suffix("") for path in package.rglob("[a-z]*.py"))
for name in (
    *(".".join(each.parts) for each in modules if each.parts[1] != "ui"),
    *("charset_normalizer", "encodings.idna", "encodings.utf_8_sig"),
    # multiprocessing runs the main script again in each child.
    "pytest",
):
    importlib.import_module(name)
for model in (CaseTable, ProfileSettings, Venue):
    model.model_rebuild()
Dictionary(map(stock_dictionary, ("FIX42.xml", "FIX44.xml")))
gc.freeze()
