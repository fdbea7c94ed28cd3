"""How far each stage of an encode moves the progress.

Rate control may try any number of encodes, so a stage takes a share of the progress that is left.
"""

import enum

from rbfis_codec.workers import Workers


class Stage(enum.Enum):
    """Each has two shares: in an encode that is expected to be the last, and in one trial of a search."""

    MAPS = (0.85, 0.4)
    AFTER_MAPS = (0.9, 0.05)
    PALETTE = (0.5, 0.1)
    RESIDUAL_ALONE = (0.95, 0.3)


class Stages:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._is_searching = False

    def expect_a_search(self) -> None:
        """Leave room for more trials after each stage."""
        self._is_searching = True

    def begin(self, stage: Stage, samples: int) -> None:
        """Start a stage that will tick for so many samples."""
        final_share, trial_share = stage.value
        self._workers.expect(samples, trial_share if self._is_searching else final_share)
