"""Whole processes, beside the scripts that an analyst would write for a small sample of exact times."""

import os
import re
import subprocess
import sys
import tempfile
from importlib import resources

from measuring import limit_row, race, require_close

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
OURS = ("-m", "fuzzylife")
# Each command's arguments; and the first figure in a row of its output, by the row's name.
COMMANDS = {
    "script": (("-c", DATA + PYMC), "shape", 1.42),
    "lifelines": (("-c", DATA + LIFELINES), "shape", 1.465),
    "fit genfan": ((*OURS, "fit", "genfan", "--seed", "1"), "shape", 1.005),
    "fit appliances --family weibull": (
        (*OURS, "fit", "appliances", "--family", "weibull", "--seed", "1"),
        r"shape\[1\]",
        0.6025,
    ),
    "rank genfan": ((*OURS, "rank", "genfan", "--seed", "1"), "exponential", -136.2),
    "fit batteries --method mle": ((*OURS, "fit", "batteries", "--method", "mle"), "shape", 1.485),
}
# The most that each may take, as a multiple of the script's time.
FIRST_RUNS = {"fit genfan": 1.25, "fit appliances --family weibull": 2, "rank genfan": 3}
SECOND_RUNS = {"fit genfan": 1.25, "fit appliances --family weibull": 1.25}


def run(command: str, cache: str) -> None:
    """With an empty `cache`, nothing has been compiled."""
    arguments, label, expected = COMMANDS[command]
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
    if not cache and arguments[:2] == OURS and "compiling" not in done.stderr:
        sys.exit("the first run did not say that it was compiling")
    found = float(re.findall(rf"(?m)^{label} +(-?[\d.]+)", done.stdout)[0])
    require_close(command, found / expected, 1, 0.02)


def main() -> None:
    first, _ = race({name: lambda name=name: run(name, "") for name in ("script", *FIRST_RUNS)}, 3, False)
    for name, most in FIRST_RUNS.items():
        limit_row(f"`{name}`, first run", first[name], "the script", first["script"], most)
    mle = "fit batteries --method mle"
    with tempfile.TemporaryDirectory() as cache:
        second, _ = race({name: lambda name=name: run(name, cache) for name in ("script", *SECOND_RUNS)}, 3)
        short, _ = race({name: lambda name=name: run(name, cache) for name in ("lifelines", mle)}, 9)
    for name, most in SECOND_RUNS.items():
        limit_row(f"`{name}`, second run", second[name], "the script", second["script"], most)
    limit_row(f"`{mle}`, second run", short[mle], "a lifelines script", short["lifelines"], 1)
