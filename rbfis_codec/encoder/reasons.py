"""Where the reasons for the encoder's choices go. A reason says what is done, and why, in a user's words."""

import logging
from collections.abc import Callable

Tell = Callable[[str], None]
"""Is given the reason for each choice."""

log_reason: Tell = logging.getLogger("rbfis_codec.encoder").info


def tell_nobody(reason: str) -> None:
    """For a file that is only measured, or is only a part of the user's."""
