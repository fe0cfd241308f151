"""Every public function, method and constructor, by the name under which a user finds it."""

import inspect

import fuzzylife as fl
from fuzzylife.inference.extension.extended import Extended
from fuzzylife.models.mean_life import FuzzyLaw
from fuzzylife.nonparametric.life_tables import LifeTable
from fuzzylife.nonparametric.turnbull_estimate import Turnbull

# Classes that users get from a function, and do not construct.
RETURNED = [Extended, FuzzyLaw, LifeTable, Turnbull, type(fl.sets.complement(fl.exact(1)))]


def callables():
    found = {}

    def visit(path, thing, is_constructed=True):
        if inspect.ismodule(thing):
            for name in thing.__all__:
                visit(f"{path}.{name}", getattr(thing, name), path != "fl.results")
        elif not inspect.isclass(thing):
            found.setdefault(getattr(thing, "__func__", thing), path)
        elif not issubclass(thing, Exception):
            if is_constructed and thing is not fl.FuzzyArray:
                found.setdefault(thing, path)
            for name, member in inspect.getmembers(thing, inspect.isroutine):
                is_ours = (getattr(member, "__module__", None) or "").startswith("fuzzylife")
                if is_ours and not name.startswith("_") and name != "rv_op":  # that one is for PyMC
                    visit(f"{path}.{name}", member)

    visit("fl", fl)
    for each in RETURNED:
        visit(each.__name__, each, is_constructed=False)
    return {path: thing for thing, path in found.items()}


def arguments(thing):
    return {
        name: each
        for name, each in inspect.signature(thing).parameters.items()
        if name not in ("self", "cls")
    }
