"""The cost of sampling many groups of ten, with compiling, on one core.

    python benchmarks/many_groups.py [groups [by-hand]]

With `by-hand`, the same model is written with `fl.Fuzzy`, non-centred, and sampled by nutpie.
"""

import resource
import sys
import time

import numpy as np
import nutpie
import pymc as pm

import fuzzylife as fl

groups, rng = int(sys.argv[1]) if sys.argv[1:] else 450, np.random.default_rng(1)
lot, x = np.repeat(np.arange(groups), 10), rng.normal(size=10 * groups)
lives = np.exp(3 + 0.3 * x + 0.4 * rng.normal(size=groups)[lot]) * rng.weibull(2, len(lot))
data = fl.LifeData(fl.triangular(0.85 * lives, lives, 1.15 * lives), covariates={"lot": lot, "x": x})

start = time.process_time()
if sys.argv[2:]:
    with pm.Model() as model:
        effects = pm.HalfNormal("lot_sd", 1.5) * pm.Normal("z", shape=groups)
        scale = pm.math.exp(pm.Normal("Intercept", 3, 5) + pm.Normal("x", 0, 5) * x + effects[lot])
        fl.Fuzzy("lifetime", pm.Weibull.dist(pm.LogNormal("shape", 0.5, 1.5), scale), observed=data)
    compiled = nutpie.compile_pymc_model(model)
    stats = nutpie.sample(compiled, tune=500, chains=4, cores=1, seed=1, progress_bar=False).sample_stats
else:
    stats = fl.models.Lifetime(data, formula="x + (1 | lot)").sample(cores=1, seed=1, progress=False)._stats
seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
print(f"{seconds:.0f} s of CPU, {peak} MB")
print(f"{float(stats['n_steps'].mean()):.0f} gradients a draw, {int(stats['diverging'].sum())} divergent")
