"""What the commands say on stderr."""

import ast
import contextlib
import io
import logging
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

import fuzzylife as fl
from fuzzylife.report.text import harmless
from fuzzylife.writing import naming

BAD_INPUT = 2
# The library's advice, in the command's own terms.
_AS_OPTIONS = {
    "with fixed=": "with --fixed",
    "give temperature_unit=": "give --temperature-unit",
    "temperature_unit= is": "--temperature-unit is",
    "give stress=": "give --stress",
    "columns=": "--column",
    "codes=": "--code",
    'layout="nevada"': "--layout nevada",
    "dayfirst=True": "--day-first",
    "dayfirst=False": "--month-first",
    "until= and dayfirst=": "--until, --day-first and --month-first",
    " unit='": " --unit '",
    **{f" {name}='": f" --{name} '" for name in ("spread", "error")},
    **{
        f" {name}=": f" --{name}"
        for name in ("sheet", "encoding", "decimal", "spread", "error", "until", "unit")
    },
    "sample()": "--method bayes",
    'interval="profile"': "--interval profile",
    "knots= is": "--knots is",
    "knots=": "--knots ",
    "cure=True": "--cure",
    "use NUTS": "use --sampler nuts",
    "list them with causes=": "name them in --family, as in 1=exponential,2=exponential",
    "weibayes()": "--method weibayes",
    "as units=": "with --in-service",
    "as sales=": "with --sales",
    "units= is empty": "--in-service is none",
    "mle()": "--method mle",
    "raise target_accept": "raise --target-accept",
}


def _each_as_option(match: re.Match[str]) -> str:
    """From `codes={1: 'censored'}` to `--code 1=censored`."""
    try:
        pairs = ast.literal_eval(match[2]).items()
    except (ValueError, SyntaxError, AttributeError):  # a cell of the user's that only looks like advice
        return match[0]
    return " ".join(f"--{match[1]} {shlex.quote(f'{key}={value}')}" for key, value in pairs)


def as_options(message: str) -> str:
    message = re.sub(r"(column|code)s=(\{.*?'\})", _each_as_option, message)
    for argument, option in _AS_OPTIONS.items():
        message = message.replace(argument, option)
    return message


def say(message: str) -> None:
    print(harmless(as_options(message)), file=sys.stderr)


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        say(f"error: {error}")
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def printing() -> Iterator[None]:
    """Gather what is printed, and write it at once, so that a full disk shows here as one line."""
    with contextlib.redirect_stdout(io.StringIO()) as text:
        yield
    with plain_errors(), naming("the output"):
        try:
            sys.stdout.write(text.getvalue())
            sys.stdout.flush()
        except OSError as error:
            # Python would try the rest of the buffer again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if not isinstance(error, BrokenPipeError):  # a reader such as `head` has all that it wants
                raise


@contextmanager
def plain_warnings(whose: str = "") -> Iterator[list[str]]:
    """Print warnings as one line each, and yield the list that will hold those about the fit."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fl.FitWarning)
        yield said
    said.extend(dict.fromkeys(str(each.message) for each in caught if each.category is fl.FitWarning))
    for message in dict.fromkeys(str(each.message) for each in caught):
        say(f"warning: {whose}{message}")


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Show the library's notices while a command runs, and leave the logger as it was."""
    log = logging.getLogger("fuzzylife")
    handlers, propagate, level = log.handlers, log.propagate, log.level
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.handlers, log.propagate = handlers, propagate
        log.setLevel(level)
