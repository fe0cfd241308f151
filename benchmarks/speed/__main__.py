"""Every speed figure, beside its peer and its target: `python benchmarks/speed [PART]...`

It needs `pip install ".[benchmark]"`. Sides take turns, figures are medians, and a wrong answer stops it.
"""

import importlib
import os
import platform
import sys
from importlib import metadata

USUAL = ("sampling", "estimates", "processes", "scale", "formulas", "regression", "reported")
PARTS = (*USUAL, "handwritten")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}: choose from {', '.join(PARTS)}")
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("pymc", "nutpie", "surpyval", "lifelines", "scipy")
    )
    print(f"Python {platform.python_version()}, {versions}; {os.cpu_count()} cores\n")
    print("| work | fuzzylife | beside | its figure | ratio | target |\n|---|---|---|---|---|---|")
    for part in sys.argv[1:] or USUAL:
        importlib.import_module(part).main()
