"""Published data sets that come with the library."""

from importlib.resources import files

from fuzzylife.data.lifedata import LifeData, changed, typical_times
from fuzzylife.data.reading.reader import read
from fuzzylife.fuzzy.constructors import floored

__all__ = ["describe", "load", "names"]

_CREDITS = {
    "appliances": "36 appliances with two causes of failure, floored to units of 100 cycles. "
    "From Bundel and Tomer, Table V.",
    "ball_bearings": "23 ball bearings, exact, in millions of revolutions. "
    "From Lieblein and Zelen (1956), as given in surpyval.",
    "batteries": "23 batteries, as triangular numbers, in units of 100 hours. "
    "From Khoolenjani and Shahsanaie, Example 1.",
    "cracks": "167 turbine parts, by inspection interval, in days. "
    "From Meeker and Escobar (1998), as given in R's survival package.",
    "genfan": "70 generator fans, right-censored, in hours. "
    "From Nelson (1982), as given in R's survival package.",
    "ifluid": "41 breakdowns of an insulating fluid at four voltages (kV). As given in R's survival package.",
    "imotor": "40 motor insulations at four temperatures (°C), right-censored. "
    "As given in R's survival package.",
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_CREDITS)


def describe(name: str) -> str:
    """What a data set holds, and where it was published."""
    if name not in _CREDITS:
        raise ValueError(f"unknown data set {name!r}: choose from {', '.join(_CREDITS)}")
    return _CREDITS[name]


def load(name: str) -> LifeData:
    """A bundled data set. The appliances' readings come as `floored(t)`, as their source treats them."""
    data = as_recorded(name)
    return changed(data, times=floored(typical_times(data))) if name == "appliances" else data


def as_recorded(name: str) -> LifeData:
    describe(name)
    with (files("fuzzylife.data") / "bundled" / f"{name}.csv").open("rb") as file:
        return read(file)
