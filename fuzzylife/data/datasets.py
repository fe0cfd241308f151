"""Published data sets that come with the library."""

from importlib.resources import files

from fuzzylife.data.lifedata import LifeData, changed, typical_times
from fuzzylife.data.reading.reader import read
from fuzzylife.fuzzy.constructors import floored
from fuzzylife.public import public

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
# ifluid has none: R's manual says hours, and other copies of the same times say minutes.
_UNITS = {
    "appliances": "hundreds of cycles",
    "ball_bearings": "millions of revolutions",
    "batteries": "hundreds of hours",
    "cracks": "days",
    "genfan": "hours",
    "imotor": "hours",
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_CREDITS)


@public
def describe(name: str) -> str:
    """What the data set of this `name` holds, and where it was published."""
    if name not in _CREDITS:
        raise ValueError(f"unknown data set {name!r}: choose from {', '.join(_CREDITS)}")
    return _CREDITS[name]


@public
def load(name: str) -> LifeData:
    """The bundled data set of this `name`, which is one of `names()`.

    The appliances' readings come as `floored(t)`, as their source treats them.
    """
    data = as_recorded(name)
    return changed(data, times=floored(typical_times(data))) if name == "appliances" else data


def as_recorded(name: str) -> LifeData:
    describe(name)
    with (files("fuzzylife.data") / "bundled" / f"{name}.csv").open("rb") as file:
        return changed(read(file), unit=_UNITS.get(name))
