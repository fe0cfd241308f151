"""Priors from text. The text is parsed, and never run."""

import ast
import warnings
from typing import Any

from fuzzylife.priors import laws
from fuzzylife.priors.base import Prior
from fuzzylife.priors.conditional import LogNormalGiven, NormalGiven
from fuzzylife.priors.life import BLife
from fuzzylife.public import public

_BY_NAME = {name.lower(): law for name, law in vars(laws).items() if getattr(law, "__base__", None) is Prior}
_BY_NAME["blife"] = BLife
_OF_DEFAULTS = {law.__name__.lower(): law for law in (LogNormalGiven, NormalGiven)}  # as saved fits have them
_LONGEST = 1000  # characters; deep nesting can exhaust Python's parser


@public
def parse(text: str) -> Prior:
    """The prior that a `text` such as "Gamma(2, 1)", "LogNormal(mu=3, sigma=2)" or "flat" names."""
    unreadable = ValueError(
        f"cannot read the prior {text[:80]!r}: write a name and plain numbers, as in Gamma(2, 1)"
    )
    try:
        with warnings.catch_warnings(action="ignore"):  # of odd escapes and literals
            call = ast.parse(text.strip(), mode="eval").body if len(text) <= _LONGEST else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise unreadable from None
    if isinstance(call, ast.Name):
        call = ast.Call(call, [], [])
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise unreadable
    law = (_BY_NAME | _OF_DEFAULTS).get(call.func.id.lower())
    if law is None:
        known = ", ".join(sorted(law.__name__ for law in _BY_NAME.values()))
        raise ValueError(f"unknown prior {call.func.id!r}: choose from {known}")

    def number(node: Any) -> Any:
        if law in _OF_DEFAULTS.values() and node in call.args[:1] and isinstance(node, ast.Constant):
            return node.value  # the name of the parameter on which it depends
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            return -number(node.operand) if isinstance(node.op, ast.USub) else number(node.operand)
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            return float(str(node.value))  # through text, so that a huge integer becomes inf
        raise unreadable

    keywords = {str(keyword.arg): number(keyword.value) for keyword in call.keywords}
    if len(keywords) < len(call.keywords):
        raise unreadable
    try:
        return law(*map(number, call.args), **keywords)
    except ArithmeticError:
        raise ValueError(f"prior {text.strip()!r}: its numbers are too large or too small") from None
    except TypeError as error:
        raise ValueError(f"prior {text.strip()!r}: {str(error).replace('.__init__()', '')}") from None
