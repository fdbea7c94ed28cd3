"""Other people's text, such as a file name, made safe to show."""

import unicodedata

_ACTIVE = {"Cc", "Cf", "Cs", "Zl", "Zp"}  # controls, direction overrides, undecodable bytes, line breaks
_JOINERS = "\u200c\u200d"  # these belong to the spelling of some scripts


def plain(text: str) -> str:
    """`text` on one line, with everything that a terminal would act on spelled as an escape."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _ACTIVE and letter not in _JOINERS else letter
        for letter in text
    )
