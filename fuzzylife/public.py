"""What every public function has: a clear error for an unknown keyword, and its arguments described."""

import difflib
import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Arguments that mean the same throughout. A function whose own means something else describes it itself.
_SHARED = {
    "data": "LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.",
    "fit": "A fitted model, such as `model.sample()` or `model.mle()`.",
    "t": "A time, or a list of times.",
    "level": "The probability that an interval or a bound is to hold, such as 0.95.",
    "interval": "The kind of interval: one of the fit's `interval_kinds`, by default the first.",
    "side": '"lower" or "upper", for a one-sided bound in place of an interval.',
    "point": '"median", for a posterior\'s median in place of its mean.',
    "cause": "One cause of failure, as if no other could act; or one component of a mixture.",
    "given": "An age, exact or fuzzy, that the unit has survived. Times still count from when it was new.",
    "at": "The conditions, if the model has any: `covariates=`, `new_group=`, `stress=` or `step=`.",
    "horizon": "A length of time from now, or a list of them.",
    "units": "The units in service: their ages, or LifeData or a table with counts and covariates. "
    "By default, the data's survivors.",
    "use": "The use stress, if the model was given none or another is wanted.",
    "alphas": "The membership levels at which to compute cuts: by default 0, 0.1, …, 1.",
    "params": "The parameters' values, by name.",
    "seed": "A whole number that fixes the random draws, or a NumPy Generator.",
    "workers": "A number of processes, or a `distributed.Client`. By default a long run takes every core.",
    "progress": "Whether to show a long run's progress.",
    "ax": "The matplotlib axes to draw on; by default, a new figure's. The plot returns them.",
    "label": "The name to show in the legend.",
    "color": "Any matplotlib colour.",
}


def suggestion(keyword: str, known: Iterable[str]) -> str:
    """A question that names the nearest of the known keywords, if any is near."""
    nearest = difflib.get_close_matches(keyword, list(known), n=1, cutoff=0.7)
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
    """Refuse unknown keywords by name, and add to the docstring the shared arguments that it leaves out."""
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

    if function.__doc__:
        checked.__doc__ = _with_shared(inspect.cleandoc(function.__doc__), [each.name for each in arguments])
    return checked


def _with_shared(docstring: str, arguments: list[str]) -> str:
    text, heading, examples = docstring.partition("\n\nExamples\n")
    headings = re.findall(r"(?m)^([\w, ]+)\n    \S", text)
    described = {name for each in headings for name in each.split(", ")}
    described |= set(re.findall(r"`(\w+)`", text.partition("\nParameters\n")[0]))
    entries = [
        f"\n{name}\n{textwrap.fill(_SHARED[name], 100, initial_indent='    ', subsequent_indent='    ')}"
        for name in arguments
        if name in _SHARED and name not in described
    ]
    if entries and "\nParameters\n" not in text:
        text += "\n\nParameters\n----------"
    return text + "".join(entries) + heading + examples
