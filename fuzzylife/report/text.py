"""A user's text, made safe to show."""

import re

# Controls other than a new line, which a terminal obeys; and marks that reorder the text around them.
_ACTIVE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SPELLED = str.maketrans({"─": "-", "±": "+/-", "×": "x", "÷": "/", "…": "...", "α": "alpha", "°": "deg "})


def harmless(text: str) -> str:
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)


def in_ascii(error: UnicodeError) -> tuple[str, int]:
    """A codec's error handler, which spells out our own signs and escapes any other character."""
    assert isinstance(error, UnicodeEncodeError)
    spelled = error.object[error.start : error.end].translate(_SPELLED)
    return spelled.encode("ascii", "backslashreplace").decode(), error.end
