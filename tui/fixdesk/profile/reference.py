"""What a word means that may name a user's profile or a venue."""

from fixdesk.profile.load import user_profile_paths
from fixdesk.venue.catalog import venue_names


def means_a_venue(reference: str) -> bool:
    """A user's profile of the same name comes first."""
    is_own = any(path.stem == reference for path in user_profile_paths())
    return reference in venue_names() and not is_own
