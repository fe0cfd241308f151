"""Draws the README's picture: `python docs/picture.py`."""

from pathlib import Path

import matplotlib.pyplot as plt

import fuzzylife as fl

model = fl.models.Lifetime(fl.datasets.load("batteries"))
figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.6), layout="constrained")
fl.plots.memberships(model.data, ax=left)
fl.plots.survival(model.sample(seed=1), ax=right)
figure.savefig(Path(__file__).with_name("batteries.png"), dpi=110)
