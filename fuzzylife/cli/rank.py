"""`fuzzylife rank`"""

import dataclasses
import json
from typing import TYPE_CHECKING, Annotated

import typer

import fuzzylife as fl
from fuzzylife.cli.findings import read
from fuzzylife.cli.messages import BAD_INPUT, plain_errors, plain_warnings, printing, say
from fuzzylife.cli.modelling import Modelling
from fuzzylife.cli.options import listed, with_groups
from fuzzylife.cli.reading import Reading, Source
from fuzzylife.running.progress import waiting

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.data.lifedata import LifeData
    from fuzzylife.models.model import Model


@with_groups
def rank(
    source: Source,
    reading: Reading,
    modelling: Modelling,
    loo: Annotated[
        bool, typer.Option(help="With --no-loo nothing is sampled, and the order is by AIC.")
    ] = True,
    draws: Annotated[int, typer.Option(min=100, metavar="N", help="Posterior draws in each chain.")] = 1000,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Makes the results repeatable.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with a key for each family.")] = False,
) -> None:
    """Rank lifetime families by how well they fit: PSIS-LOO, beside AIC and BIC.

    Here --family takes a list of names, or all. By default, five common families are ranked. To rank
    proportional hazards, give the list to --baseline.
    """
    with waiting("Loading the library"):
        from fuzzylife.checking.rank import USUAL
        from fuzzylife.likelihoods.laws.baselines import WITH_KNOTS
        from fuzzylife.report import record, terminal

    def model(data: "LifeData", family: str) -> "Model":
        if modelling.baseline:
            knots = modelling.knots if family in WITH_KNOTS else None
            return dataclasses.replace(modelling, baseline=family, knots=knots).model(data)
        return dataclasses.replace(modelling, family=family).model(data)

    with plain_errors(), plain_warnings():
        families = listed([named]) if (named := modelling.baseline or modelling.family) else USUAL
        data = read(reading, source)
        with waiting("Fitting each family"):
            table = fl.rank(data, families, model=model, loo=loo, draws=draws, seed=seed)
    if table.drop(columns="note").isna().all(axis=None):
        say("error: no family could be fitted")
        raise typer.Exit(BAD_INPUT)
    with printing():
        if as_json:
            print(json.dumps(record.finite(table.to_dict("index")), indent=2, allow_nan=False))
        else:
            terminal.print_ranking(table)
