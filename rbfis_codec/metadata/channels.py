"""What a picture's channels are."""

from typing import NamedTuple


class Channels(NamedTuple):
    """Channels that are neither colour nor alpha are bands of data. A lone one is grey."""

    total: int
    rgb: bool  # the first three are red, green and blue
    alpha: bool  # the last is alpha

    @classmethod
    def of(cls, total: int, rgb: bool | None = None, alpha: bool | None = None) -> "Channels":
        """Where nothing is said, 1 to 4 channels are grey, grey and alpha, RGB and RGBA; more are bands."""
        alpha = total in (2, 4) if alpha is None else bool(alpha) and total > 1
        rgb = total in (3, 4) if rgb is None else bool(rgb)
        return cls(total, rgb and total - alpha >= 3, alpha)

    @property
    def are_usual(self) -> bool:
        """Whether they are grey or RGB, with or without alpha: what every picture format means by them."""
        return self.total - self.alpha == (3 if self.rgb else 1)

    @property
    def name(self) -> str:
        if self.are_usual:
            return ("grey", "grey+alpha", "RGB", "RGBA")[self.total - 1]
        bands = self.total - self.alpha - 3 * self.rgb
        parts = ["RGB"] if self.rgb else []
        parts.append(f"{bands} bands" if bands > 1 else f"{bands} band")
        if self.alpha:
            parts.append("alpha")
        return "+".join(parts)
