"""The numbers in the page's text, written as its plots' axes write them: 30,000 and 2.5×10⁹."""

import re
from collections.abc import Collection
from decimal import Decimal

from fuzzylife.plots.parts.ticks import as_power, is_short

# After these words, a number may be a level's name, or something to type.
_NUMBER = re.compile(
    r"(?P<naming>= ?|against |cause |--[a-z-]+ )?"
    r"(?<![\w.])(?<!\w-)(?<!\d,)(?P<digits>\d+(?:\.\d+)?)(?P<power>e[+-]\d+)?(?!\.?\w)"
)


def as_on_axes(text: str, names: Collection[str] = ()) -> str:
    """`names` are numbers that name something, as a year may name a design, and so stay as they are."""

    def rewritten(match: re.Match[str]) -> str:
        naming, digits, power = match.groups("")
        if power and naming.endswith(("= ", "against ")) == bool(naming):
            if is_short(float(digits + power)):
                return f"{naming}{Decimal(digits + power):,f}"
            return naming + f"{digits}×".removeprefix("1×") + as_power(float(f"1{power}"))
        return match[0] if naming or digits in names or digits[0] == "0" else f"{Decimal(digits):,f}"

    return _NUMBER.sub(rewritten, text)
