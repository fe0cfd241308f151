"""What every public function has: a clear error for an unknown keyword."""

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_PYMC_NAMES = {"random_seed": "seed", "progressbar": "progress"}


def suggestion(keyword: str, known: Iterable[str]) -> str:
    """A question that names the nearest of the known keywords, if any is near."""
    nearest = difflib.get_close_matches(_PYMC_NAMES.get(keyword, keyword), list(known), n=1, cutoff=0.7)
    return f"did you mean {nearest[0]}=?" if nearest else ""


class UnknownKeywordError(TypeError):
    """Names the known keyword that is nearest to it, or else all of them."""

    def __init__(self, keyword: str, known: Iterable[str], function: str = "", hint: str = "") -> None:
        self.keyword, self.known, self.hint = keyword, list(dict.fromkeys(known)), hint
        listed = ", ".join(f"{name}=" for name in self.known) or "none"
        advice = hint or suggestion(keyword, self.known) or f"the keywords are {listed}"
        super().__init__(f"unknown keyword {keyword}={f' for {function}()' * bool(function)}: {advice}")

    def __reduce__(self) -> tuple[type[TypeError], tuple[object, ...]]:
        """A worker process sends its errors back pickled."""
        return TypeError, self.args


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Refuse unknown keywords by name."""
    arguments = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    keywords = [
        each.name for each in arguments if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD)
    ]
    takes_others = any(each.kind is each.VAR_KEYWORD for each in arguments)
    name = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        if not takes_others and (unknown := [key for key in kwargs if key not in keywords]):
            raise UnknownKeywordError(unknown[0], keywords, name)
        try:
            return function(*args, **kwargs)
        except UnknownKeywordError as error:
            if error.keyword not in kwargs:
                raise
            # It was passed on, and refused further down. The user may have meant one of this function's.
            raise UnknownKeywordError(error.keyword, [*keywords, *error.known], name, error.hint) from None

    return checked
