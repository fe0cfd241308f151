"""Large samples. From 100,000 rows to a million, each size has a process whose peak memory is measured."""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from designs import lives, triangles
from measuring import limit_row, race, require_close, timed

import fuzzylife as fl


def peak_megabytes() -> float:
    if sys.platform == "linux":  # where getrusage counts the parent's peak too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(path: str) -> None:
    seconds, data = race({"read": lambda: fl.read(path)}, 3)
    fitting, fits = race({"MLE": lambda: fl.models.Lifetime(data["read"]).mle().params}, 3)
    likelihood, params = fl.models.Lifetime(data["read"])._likelihood, np.array([list(fits["MLE"].values())])
    gradient, totals = race({"one gradient": lambda: likelihood.totals(params, likelihood.counts)}, 15)
    require_close("the gradient at the MLE", totals["one gradient"][0, 1:], 0, 1e-3)
    require_close("the MLE", params[0] / [99.2, 2.02], 1, 0.02)
    print(json.dumps([{**seconds, **fitting, **gradient}, peak_megabytes()]))


def sampling() -> None:
    def seconds(n: int, cores: int) -> float:
        spent, posterior = timed(
            lambda: fl.models.Lifetime(triangles(lives(n))).sample(seed=1, cores=cores, progress=False)
        )
        require_close("the posterior", np.divide(list(posterior.params.values()), [99.2, 2.02]), 1, 0.04)
        return spent

    before = [seconds(1000, 1) for _ in range(6)][1:]
    one, two = seconds(100_000, 1), seconds(100_000, 2)
    small = float(np.median(before + [seconds(1000, 1) for _ in range(5)]))
    limit_row("`sample()`, 100,000 triangles", one, "1000", small, 100)
    limit_row("the same on two threads", two, "one", one, 1)


def main() -> None:
    sampling()
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for n in (100_000, 1_000_000):
            t, path = lives(n), f"{folder}/{n}.csv"
            pd.DataFrame({"lower": 0.8 * t, "peak": t, "upper": 1.2 * t}).to_csv(
                path, index=False, float_format="%.9g"
            )
            found.append(
                json.loads(
                    subprocess.run(
                        [sys.executable, __file__, path], stdout=subprocess.PIPE, check=True
                    ).stdout
                )
            )
    (small, _), (large, peak) = found
    for name in small:
        limit_row(f"a million triangles: {name}", large[name], "100,000", small[name], 12)
    print(f"| their peak memory | {peak:.0f} MB | | | | under 1 GB{', missed' * (peak >= 1000)} |")


if __name__ == "__main__":
    measure(sys.argv[1])
