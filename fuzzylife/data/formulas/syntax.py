"""A formula's text, split into its factors and the terms that combine them.

formulaic passes any factor that is more than a name to `eval`. So it never sees one: each factor is taken out
and parsed here, and formulaic gets the operators around them, with a numbered stand-in in each place.
"""

import math
import re
from typing import Any, NamedTuple

from fuzzylife.data.formulas.expressions import Expression
from fuzzylife.limits import within_limit

_OPEN, _CLOSE = "\ue000", "\ue001"  # Unicode's private use area
STAND_IN = re.compile(rf"{_OPEN}(\d*){_CLOSE}")
NOTHING = _OPEN + _CLOSE  # a stand-in for no text at all
_BETWEEN_FACTORS = re.compile(r"[-+*/:^~|]+|[()\[\]]|[0-9.]{1,30}|in")
_MOST_PRODUCTS = 200_000  # that formulaic forms for one power, before it drops the repeats


class Parsed(NamedTuple):
    terms: Any  # a formulaic Formula, whose factors are stand-ins
    factors: dict[str, Expression]  # by stand-in; those that some term uses

    def factors_of(self, term: Any) -> list[str]:
        """A term's stand-ins, without any number that scales it."""
        return [factor.expr for factor in term.factors if factor.expr in self.factors]


def parse(text: str) -> Parsed:
    import formulaic

    if not isinstance(text, str):
        raise TypeError(f"formula must be text, such as 'temp + C(batch)', not {text!r}")
    within_limit(len(text), "characters in a formula")
    skeleton, factors = _taken_apart(text)
    parser = formulaic.parser.DefaultFormulaParser()
    _require_few_terms(_read(parser.get_ast, skeleton, text))
    terms = _read(formulaic.Formula, skeleton, text)
    if not isinstance(terms, formulaic.formula.SimpleFormula) or not len(terms):
        raise ValueError(f"give the formula's right-hand side alone, such as 'temp + C(batch)', not {text!r}")
    used = {factor.expr for term in terms for factor in term.factors}
    return Parsed(terms, {key: factor for key, factor in factors.items() if key in used})


def _taken_apart(text: str) -> tuple[str, dict[str, Expression]]:
    from formulaic.parser.algos import tokenize

    words, count = [], 0
    stand_ins: dict[str, str] = {}
    factors: dict[str, Expression] = {}
    for token in _read(lambda formula: list(tokenize(formula)), text, text):
        kind = token.kind and token.kind.value
        if kind in ("name", "python"):
            within_limit(count := count + 1, "factors in a formula")
            factor = Expression.of_column(token.token) if kind == "name" else Expression.parse(token.token)
            key = stand_ins.setdefault(factor.quoted, f"{_OPEN}{len(stand_ins)}{_CLOSE}")
            factors.setdefault(key, factor)
            words.append(f"`{key}`")
        elif _BETWEEN_FACTORS.fullmatch(token.token):
            words.append("%in%" if token.token == "in" else token.token)
        else:
            raise _unreadable(text, f"{token.token[:40]!r} is not a name or an operator")
    return " ".join(words), factors


def _read(step: Any, source: str, text: str) -> Any:
    from formulaic.errors import FormulaicError

    try:
        return step(source)
    except FormulaicError as error:
        raise _unreadable(text, STAND_IN.sub("…", str(error).splitlines()[0])) from None
    except (ValueError, TypeError, LookupError, AttributeError, SyntaxError, RuntimeError, StopIteration):
        # formulaic's parser lets these out on a few malformed texts, such as `a / ()`.
        raise _unreadable(text, "its operators and brackets do not fit together") from None


def _unreadable(text: str, why: str) -> ValueError:
    return ValueError(f"the formula {text[:200]!r} cannot be read: {why}")


def _require_few_terms(tree: Any) -> None:
    """Bound the number of terms before they are multiplied out. The tree may be too deep to recurse into."""
    nodes, most = [tree], dict[int, float]()
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    for node in reversed(nodes):
        sizes = [most[id(each)] for each in getattr(node, "args", ())]
        symbol = node.operator.symbol if len(sizes) == 2 else ""
        if symbol in ("**", "^"):
            most[id(node)] = _terms_in_power(int(sizes[0]), node.args[1])
        elif symbol in ("*", ":"):
            most[id(node)] = math.prod(sizes) + sum(sizes) * (symbol == "*")
        else:
            most[id(node)] = sum(sizes) or 1
        within_limit(most[id(node)], "terms in a formula", "Products and powers multiply them")


def _terms_in_power(terms: int, exponent: Any) -> float:
    if not (power := getattr(exponent, "token", "")).isdecimal():
        raise ValueError("a power of terms takes a whole number, as in (a + b + c)**2. A square is I(x**2)")
    if int(power) * math.log(max(terms, 2)) > math.log(_MOST_PRODUCTS):
        return math.inf
    return sum(math.comb(terms, k) for k in range(1, int(power) + 1))
