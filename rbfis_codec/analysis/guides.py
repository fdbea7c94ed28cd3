"""Where a colour picture's chroma takes its domains from the other planes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from rbfis_codec.analysis import drawing
from rbfis_codec.analysis.explanation import Explanation

_KINDS = {  # by a plane and its guide
    (1, 0): ("first from luma", drawing.ORANGE),
    (2, 0): ("second from luma", drawing.BLUE),
    (2, 1): ("second from first", drawing.GREEN),
}


def draw(axes: Axes, explanation: Explanation) -> None:
    """The two chroma planes show as alternate stripes."""
    picture, maps = explanation.picture, explanation.guided
    light = picture.mean(axis=2, keepdims=True) / 255
    shown = np.repeat(0.1 + 0.4 * light, 3, axis=2)
    stripes = np.indices(picture.shape[:2]).sum(axis=0) // max(max(picture.shape) // 100, 1) % 2
    keys = []
    for (plane, guide), (label, colour) in _KINDS.items():
        taken = np.zeros(picture.shape[:2], bool)
        guided = maps[(maps["plane"] == plane) & (maps["domain_plane"] == guide)]
        for x, y, size in guided[["x", "y", "size"]].tolist():
            taken[y : y + size, x : x + size] = True
        striped = taken & (stripes == plane - 1)
        np.copyto(shown, to_rgb(colour) * (0.6 + 0.4 * light), where=striped[..., None])
        keys.append(Patch(fc=colour, label=f"{label}: {taken.mean():.0%}"))
    drawing.show(axes, shown)
    axes.set_title("The two chroma planes: domains in another plane")
    axes.legend(handles=keys, ncols=2, columnspacing=1, **drawing.LEGEND_BELOW)
