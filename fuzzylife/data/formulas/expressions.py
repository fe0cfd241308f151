"""One factor of a formula, such as `log(load / area)`, as a tree that holds only what a formula may use."""

import ast
import copy
import keyword
import re
import warnings
from dataclasses import dataclass

MATHS = ("log", "log2", "log10", "exp", "sqrt")
CONTRASTS = ("treatment", "sum", "helmert", "diff", "poly")
TRANSFORMS = ("C", "I", "center", "scale", "poly", "bs", "cr", *MATHS)
_CONTRAST_NAMES = {f"contr.{name}" for name in CONTRASTS}
_FUNCTIONS = {*TRANSFORMS, *(f"np.{name}" for name in MATHS), *_CONTRAST_NAMES}
_SYNTAX = (
    *(ast.Name, ast.Load, ast.List, ast.Tuple, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_DEEPEST = 100  # levels of a tree, which is walked by recursion
# Quoted text, which stays; a name in backticks; and any other word.
_WORDS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`|(\w+)""")


@dataclass(frozen=True)
class Expression:
    """In `tree`, a Name that is not called has a column's own name as its `id`, whatever that holds."""

    tree: ast.expr
    columns: frozenset[str]
    label: str  # as it appears in a coefficient's name
    quoted: str  # the same, with backticks where a formula needs them

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(ast.Name(name), frozenset([name]), name, _quoted(name))

    @classmethod
    def parse(cls, text: str) -> "Expression":
        tree, stand_ins = _tree(text)
        names = _column_names(tree, text, 0)
        for node in names:
            node.id = stand_ins.get(node.id, node.id)
        shown = copy.deepcopy(tree)
        for node in _column_names(shown, text, 0):
            node.id = _quoted(node.id)
        label = ast.unparse(shown)
        return cls(tree, frozenset(node.id for node in names), label, label)


def dotted_name(node: ast.AST) -> str:
    """Such as "log" or "contr.sum"; empty for any other kind of node."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _quoted(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _tree(text: str) -> tuple[ast.expr, dict[str, str]]:
    """Python's tree, and the name behind each stand-in: Python would refuse `a b`, and respell `µm`."""
    prefix, stand_ins = "column_", dict[str, str]()
    while prefix in text:
        prefix += "_"

    def replaced(match: re.Match[str]) -> str:
        in_backticks, word = match.groups()
        if in_backticks is None and (word is None or word.isascii()):
            return match[0]
        stand_ins[key := f"{prefix}{len(stand_ins)}"] = word or in_backticks
        return f" {key} "

    try:
        with warnings.catch_warnings(action="ignore"):  # of odd escapes and literals
            return ast.parse(_WORDS.sub(replaced, text).strip(), mode="eval").body, stand_ins
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"{text[:200]!r} cannot be read as part of a formula. "
            "A name with spaces or signs goes in backticks"
        ) from None


def _column_names(node: ast.AST, text: str, depth: int) -> list[ast.Name]:
    """The nodes that name columns. Raises at any node that a formula may not hold."""
    children: list[ast.AST] = []
    if depth > _DEEPEST:
        raise ValueError(f"{text[:80]!r} is nested too deeply for a formula: the limit is {_DEEPEST} levels")
    if isinstance(node, ast.Name):
        return [node]
    if isinstance(node, ast.Call) and dotted_name(node.func) in _FUNCTIONS:
        children = [*node.args, *node.keywords]
    elif isinstance(node, ast.keyword) and node.arg and not node.arg.startswith("_"):
        children = [node.value]
    elif isinstance(node, _SYNTAX):
        children = list(ast.iter_child_nodes(node))
    elif not (_is_plain_constant(node) or dotted_name(node) in _CONTRAST_NAMES):
        raise ValueError(
            f"{text[:200]!r} is not allowed in a formula: use arithmetic, comparisons, "
            f"and {', '.join(TRANSFORMS)}"
        )
    return [name for child in children for name in _column_names(child, text, depth + 1)]


def _is_plain_constant(node: ast.AST) -> bool:
    if not isinstance(node, ast.Constant):
        return False
    return (
        abs(node.value) < 1e300 if isinstance(node.value, int) else isinstance(node.value, float | str | None)
    )
