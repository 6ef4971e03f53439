"""This module prepares Arabic and Hebrew names for a PDF, whose letters are set one by one from the left."""

import re
import textwrap

from arabic_reshaper import ArabicReshaper

_LETTER = "[\u0590-\u065f\u066e-\u06ef\u06fa-\u06ff\u0750-\u077f\ufb1d-\ufdff\ufe70-\ufefc]"
_NAME = re.compile(rf"{_LETTER}+(?:[-\d '\"\u200c]+{_LETTER}+)*")
_NUMBER = re.compile(r"\d+")
_NO_BREAK_SPACE = "\u00a0"
_JOINING = ArabicReshaper()


def as_drawn(text: str) -> str:
    """Join the Arabic letters, and put each name in the order in which it is seen. No line breaks inside one."""
    return _NAME.sub(lambda name: _reversed(_JOINING.reshape(name[0])).replace(" ", _NO_BREAK_SPACE), text)


def lines_as_drawn(text: str, letters: int) -> list[str]:
    """Break the text into lines first, since a name that was broken after it was reversed would be read end first."""
    return [as_drawn(line) for line in textwrap.wrap(text, letters)] if _NAME.search(text) else [text]


def _reversed(name: str) -> str:
    return _NUMBER.sub(lambda number: number[0][::-1], name[::-1])
