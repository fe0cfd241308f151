"""A formula's text, split into its factors and the terms that combine them.

formulaic passes any factor that is more than a name to `eval`. So it never sees one: each factor is taken out
and parsed here, and formulaic gets the operators around them, with a numbered stand-in in each place.
"""

import ast
import itertools
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

from fuzzylife.data.formulas.expressions import Expression
from fuzzylife.limits import within_limit

_OPEN, _CLOSE = "\ue000", "\ue001"  # Unicode's private use area
STAND_IN = re.compile(rf"{_OPEN}(\d*){_CLOSE}")
NOTHING = _OPEN + _CLOSE  # a stand-in for no text at all
_BETWEEN_FACTORS = re.compile(r"[-+*/:^~|]+|[()\[\]]|[0-9.]{1,30}|in")
_OFFSET, _BARS = re.compile(r"offset\s*\("), {"|", "||"}
_MOST_PRODUCTS = 200_000  # that formulaic forms for one power, before it drops the repeats


class Parsed(NamedTuple):
    terms: Any  # a formulaic Formula, whose factors are stand-ins
    factors: dict[str, Expression]  # by stand-in; those that some term uses

    def factors_of(self, term: Any) -> list[str]:
        """A term's stand-ins, without any number that scales it."""
        return [factor.expr for factor in term.factors if factor.expr in self.factors]


class Bar(NamedTuple):
    """A term such as `(1 + age | patient)`: coefficients that vary between the levels of a group."""

    coefficients: Parsed
    columns: tuple[str, ...]  # each combination of their values is a level
    is_correlated: bool = True


class Parts(NamedTuple):
    common: Parsed  # the terms whose coefficients all rows share
    offsets: list[Parsed]
    bars: list[Bar]


def parse(text: str) -> Parsed:
    """A formula that gives one design matrix, and no more."""
    common, offsets, bars = parts_of(text)
    if offsets or bars:
        raise ValueError(
            f"{text[:200]!r} is more than a design matrix: write an offset with x[...], and a group's "
            "effects with x.group()"
        )
    return common


def parts_of(text: str) -> Parts:
    if not isinstance(text, str):
        raise TypeError(f"formula must be text, such as 'temp + C(batch)', not {text!r}")
    within_limit(len(text), "characters in a formula")
    words, factors = _taken_apart(text)
    of_offsets = {f"`{key}`" for key, factor in factors.items() if _OFFSET.match(factor.quoted)}
    common, offsets, bars = list[str](), list[Parsed](), list[Bar]()
    for summand in _summands(words):
        own = summand[summand[0] == "+" :]
        found = [word for word in own if word in of_offsets | _BARS]
        if not found:
            common += summand
        elif own == found[:1] and own[0] in of_offsets:
            offsets.append(_parsed(["0", "+", *own], factors, text))
        elif len(found) == 1 and found[0] in _BARS and _is_bracketed(own, at := own.index(found[0])):
            coefficients = _parsed(own[1:at], factors, text)
            groups = _groups(own[at + 1 : -1], factors, text)
            bars += [Bar(coefficients, columns, found[0] == "|") for columns in groups]
        else:
            raise _unreadable(
                text, "an offset, or a group's term in brackets, is added by itself, as in x + (1 + x | lot)"
            )
    if (offsets or bars) and "".join(common).lstrip("+") in ("0", "-1"):
        raise _unreadable(text, "it needs a common term too. For no intercept, fix that at 0 with fixed=")
    return Parts(_parsed(common or ["1"] * bool(words), factors, text), offsets, bars)


def _depths(words: list[str]) -> list[int]:
    """How many brackets are open after each."""
    return list(itertools.accumulate((word in ("(", "[")) - (word in (")", "]")) for word in words))


def _summands(words: list[str]) -> list[list[str]]:
    """Each starts with its sign, if it has one."""
    summands: list[list[str]] = []
    for word, depth in zip(words, _depths(words), strict=True):
        if not summands or (not depth and word[0] in "+-"):
            summands.append([])
        summands[-1].append(word)
    return summands


def _is_bracketed(words: list[str], bar: int) -> bool:
    """Whether one pair of brackets holds them all, with the bar directly within it."""
    *inner, last = _depths(words)
    return not last and all(inner) and 1 < bar < len(words) - 2 and inner[bar] == 1


def _groups(words: list[str], factors: dict[str, Expression], text: str) -> list[tuple[str, ...]]:
    """The columns of each: `centre/patient` is `centre` and `centre:patient`."""
    parsed = _parsed(["0", "+", *words], factors, text)
    trees = [[parsed.factors[key].tree for key in parsed.factors_of(term)] for term in parsed.terms]
    groups = [tuple(tree.id for tree in own if isinstance(tree, ast.Name)) for own in trees]
    if not all(groups) or list(map(len, groups)) != list(map(len, trees)):
        raise _unreadable(text, "a group is a column's plain name, as in (1 | lot) or (1 | plant/lot)")
    return groups


def _parsed(words: list[str], factors: dict[str, Expression], text: str) -> Parsed:
    import formulaic

    skeleton, parser = " ".join(words), formulaic.parser.DefaultFormulaParser()
    _require_few_terms(_read(parser.get_ast, skeleton, text))
    terms = _read(formulaic.Formula, skeleton, text)
    if not isinstance(terms, formulaic.formula.SimpleFormula) or not len(terms):
        raise ValueError(f"give the formula's right-hand side alone, such as 'temp + C(batch)', not {text!r}")
    used = {factor.expr for term in terms for factor in term.factors}
    return Parsed(terms, {key: factor for key, factor in factors.items() if key in used})


def _taken_apart(text: str) -> tuple[list[str], dict[str, Expression]]:
    from formulaic.parser.algos import tokenize

    words, count = [], 0
    stand_ins: dict[str, str] = {}
    factors: dict[str, Expression] = {}
    for token in _read(lambda formula: list(tokenize(formula)), text, text):
        kind = token.kind and token.kind.value
        if kind in ("name", "python"):
            within_limit(count := count + 1, "factors in a formula")
            factor = Expression.of_column(token.token) if kind == "name" else _expression(token.token)
            key = stand_ins.setdefault(factor.quoted, f"{_OPEN}{len(stand_ins)}{_CLOSE}")
            factors.setdefault(key, factor)
            words.append(f"`{key}`")
        elif _BETWEEN_FACTORS.fullmatch(token.token):
            words.append("%in%" if token.token == "in" else token.token)
        else:
            raise _unreadable(text, f"{token.token[:40]!r} is not a name or an operator")
    return words, factors


def _expression(text: str) -> Expression:
    """An offset has the value of `I(...)`, under its own label."""
    if not _OFFSET.match(text):
        return Expression.parse(text)
    own = Expression.parse("I" + text.removeprefix("offset"))
    return replace(own, label="offset" + own.label[1:], quoted="offset" + own.quoted[1:])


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
