"""Several fits in one table."""

import pandas as pd

from fuzzylife.inference.results.estimator import is_distribution
from fuzzylife.inference.results.result import Result


def compare(
    *results: Result[object],
    level: float = 0.95,
    side: str | None = None,
    point: str | None = None,
    **named: Result[object],
) -> pd.DataFrame:
    """The fits side by side: a row for each parameter and fit, with the kind of each interval.

    A fit is labelled by its method, or by its keyword: `compare(vague=first, informed=second)`.
    `point` applies to the posteriors among them.
    """
    fits = [*((getattr(result, "method", ""), result) for result in results), *named.items()]
    if not fits or not all(isinstance(result, Result) for _, result in fits):
        raise TypeError("compare takes one or more fits, such as compare(model.sample(), model.mle())")
    tables: dict[str, pd.DataFrame] = {}
    for label, result in fits:
        summary = result.summary(level, side=side, point=point if is_distribution(result) else None)
        unique = next(
            name for n in range(1, len(fits) + 1) if (name := label + f" {n}" * (n > 1)) not in tables
        )
        kind, medians = summary.columns.name.partition(";")[0], summary.attrs.get("medians", ())
        kinds = [kind + "; median" * (name in medians) for name in summary.index]
        tables[unique] = summary[["estimate", "se", "lower", "upper"]].assign(interval=kinds)
    table = pd.concat(tables, names=["method"]).swaplevel().rename_axis(columns=None)
    table.attrs = {"level": level}
    return table.iloc[pd.factorize(table.index.get_level_values("parameter"))[0].argsort(kind="stable")]
