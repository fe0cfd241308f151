"""Whole processes on the batteries, beside the scripts that an analyst would write."""

import os
import re
import subprocess
import sys
import tempfile
from importlib import resources

from measuring import race, require_close, times_row

BATTERIES = str(resources.files("fuzzylife.data") / "bundled" / "batteries.csv")
DATA = f"import pandas as pd\ndata = pd.read_csv({BATTERIES!r})\n"
PYMC = """
import arviz as az, pymc as pm
with pm.Model():
    scale, shape = pm.LogNormal("scale", 3.248, 2.5), pm.LogNormal("shape", 0.5, 1.5)
    pm.Weibull("t", shape, scale, observed=data["peak"])
    idata = pm.sample(1000, tune=500, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
print(az.summary(idata))
"""
LIFELINES = """
from lifelines import WeibullFitter
print(WeibullFitter().fit(data["peak"]).summary.iloc[:, :4].rename({"rho_": "shape"}))
"""
FIT = ("-m", "fuzzylife", "fit", "batteries", "--seed", "1")


def shape_from(*arguments: str, cache: str) -> float:
    """With an empty `cache`, nothing has been compiled."""
    with tempfile.TemporaryDirectory() as empty:
        folder = cache or empty
        caches = {
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
            "XDG_CACHE_HOME": folder,
        }
        done = subprocess.run(
            [sys.executable, *arguments],
            env={**os.environ, **caches},
            capture_output=True,
            text=True,
            check=True,
        )
    if not cache and arguments == FIT and "compiling" not in done.stderr:
        sys.exit("the first run did not say that it was compiling")
    return float(re.findall(r"(?m)^shape +([\d.]+)", done.stdout)[0])


def main() -> None:
    commands = {
        "fit": FIT,
        "PyMC": ("-c", DATA + PYMC),
        "mle": (*FIT, "--method", "mle"),
        "lifelines": ("-c", DATA + LIFELINES),
    }
    with tempfile.TemporaryDirectory() as cache:
        seconds, shapes = race(
            {name: lambda a=a: shape_from(*a, cache=cache) for name, a in commands.items()}, 5
        )
    first, again = race(
        {name: lambda name=name: shape_from(*commands[name], cache="") for name in ("fit", "PyMC")}, 3, False
    )
    require_close(
        "a shape", [*shapes.values(), *again.values()], [1.455, 1.42, 1.485, 1.465, 1.455, 1.42], 0.025
    )
    times_row("`fuzzylife fit batteries`", seconds["fit"], "a PyMC script on the peaks", seconds["PyMC"], 1)
    times_row("the same, `--method mle`", seconds["mle"], "a lifelines script", seconds["lifelines"], 1)
    times_row("the first run", first["fit"], "that PyMC script with an empty cache", first["PyMC"], 0.5)
