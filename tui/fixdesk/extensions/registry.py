"""The extensions that there are, and which of them a venue gets."""

from fixdesk.extensions.base import Extension
from fixdesk.extensions.sola.extension import Sola
from fixdesk.lines.parser import Language
from fixdesk.venue.profile import TradingProfile

_EXTENSIONS = (Sola,)

LANGUAGE = Language(
    {word: verb for each in _EXTENSIONS for word, verb in each.verbs.items()},
    [word for each in _EXTENSIONS for word in each.order_types],
)


def extension_for(profile: TradingProfile) -> Extension:
    return next((each(profile) for each in _EXTENSIONS if each.serves(profile.venue)), Extension())
