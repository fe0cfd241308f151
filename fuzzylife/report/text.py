"""A user's text, made safe to show."""

import re

# Controls other than a new line, which a terminal obeys; and marks that reorder the text around them.
_ACTIVE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def harmless(text: str) -> str:
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)
