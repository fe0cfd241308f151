"""A series system: independent causes of failure, of which the first to act ends the unit's life."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import combinations
from typing import Any, Self

from fuzzylife.data.cause_labels import Doubtful, labels_in, one_label
from fuzzylife.data.causes import causes_of
from fuzzylife.data.lifedata import LifeData, describe_sample
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import one_of
from fuzzylife.inference.classical.iteration import iterate
from fuzzylife.inference.classical.mle import MLE
from fuzzylife.inference.search.landscapes.competing import CompetingCauses
from fuzzylife.inference.search.landscapes.competing_exponential import ExponentialCauses
from fuzzylife.likelihoods.families import family_named, require_distinct_names
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.parts.covariates import Formulas, Regressed
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public


class CompetingRisks(Regressed):
    """The model of Bundel and Tomer, "Competing Risk Analysis of Fuzzy Lifetime Data".

    A failure of cause j has the likelihood ∫ μ(t) f_j(t) Π S_l(t) dt, with the product over the other causes.
    If its cause is masked, that is summed over the causes it may be; and if it is doubtful, each has its
    weight. The model assumes that causes act independently, and that a weight is in proportion to the chance
    of that record had that cause acted.

    Parameters
    ----------
    data
        LifeData with `cause`, or a DataFrame with that column.
    family
        One family for every cause, or a dict that gives each its own.
    causes
        All the causes, in order. Needed only for one that no row names.
    formula
        As for `Lifetime`. Each cause has coefficients of its own.
    priors, fixed
        By parameter name, such as `mean[1]`. Plain `mean` stands for every cause's, with one value or a list.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> model = fl.models.CompetingRisks(fl.datasets.load("appliances"), priors={"mean[1]": "Gamma(120, 2)"})
    >>> model
    Exponential competing risks: 36 units (36 fuzzy), in hundreds of cycles; 16 of cause 1, 20 of cause 2
      mean[1] ~ Gamma(alpha=120, beta=2)
      mean[2] ~ LogNormal(mu=3.921, sigma=2.5) (default)
    >>> round(model.mle().params["mean[1]"], 3)
    63.059
    """

    @public
    def __init__(
        self,
        data: Any,
        family: str | Family | Mapping[Hashable, str | Family] = "exponential",
        *,
        causes: Iterable[Hashable] | None = None,
        formula: Formulas | None = None,
        priors: Priors | None = None,
        fixed: Mapping[str, Any] | None = None,
    ) -> None:
        data = as_lifedata(data)
        found = [] if data.cause is None else labels_in(data.cause)
        named = (
            {one_label(k, found): name for k, name in family.items()} if isinstance(family, Mapping) else None
        )
        labels = causes_of(data, causes if causes is not None else named)
        if named is not None and named.keys() != set(labels):
            raise ValueError(f"family names the causes {list(named)}, but they are {labels}")
        families = {label: family_named(family if named is None else named[label]) for label in labels}  # type: ignore[arg-type]
        require_distinct_names(families.values())
        self._families = {label: each.name for label, each in families.items()}
        kind = ExponentialCauses if self.family == "exponential" else CompetingCauses
        regressed = self._regress(data, families.values(), lambda kinds: kind(data, families, kinds), formula)
        super().__init__(data, regressed, priors, fixed)

    @property
    def causes(self) -> list[Hashable]:
        return list(self._families)

    @property
    def family(self) -> str | dict[Hashable, str]:
        """The family's name; or each cause's, if they differ."""
        first, *others = set(self._families.values())
        return dict(self._families) if others else first

    @public
    def mle(self, method: str = "newton") -> MLE[Self]:
        """The maximum-likelihood estimate.

        Parameters
        ----------
        method
            "newton"; or for exponential causes, "fixed-point". That iteration sets each mean life to the
            expected time on test, divided by the expected failures of its cause.
        """
        if one_of(method, "method", ("newton", "fixed-point")) == "newton":
            return super().mle()
        if not isinstance(self._landscape, ExponentialCauses):
            raise ValueError(
                "the fixed-point iteration is for exponential causes, with no formula: use method='newton'"
            )
        target, peak = self._peak
        mode, path = iterate(target, peak, self._landscape.fixed_point, self._landscape.starts({})[0])
        return self._with_caveats(MLE(self, target, mode, path))

    def _caveats(self) -> list[str]:
        pinned = {
            parameter.label for parameter in self._likelihood.parameters if parameter.name in self.fixed
        }
        return (
            super()._caveats()
            + [
                f"no row tells cause {first} from cause {second}, so the data cannot say which is which. The "
                "system's predictions hold; for one cause's, fix a parameter or give them other priors"
                for first, second in self._twins()
                if not pinned & {first, second}
            ][:1]
        )

    def _twins(self) -> list[tuple[Hashable, Hashable]]:
        """The pairs of causes that have one family, and that no row tells apart."""
        causes, families, allowed = self.causes, self._likelihood.families, self._likelihood.candidate_causes
        return [
            (causes[j], causes[k])
            for j, k in combinations(range(len(causes)), 2)
            if families[j].law == families[k].law and allowed[j].any() and (allowed[j] == allowed[k]).all()
        ]

    def _arguments(self) -> dict[str, Any]:
        return {"family": list(self._families.values()), "causes": self.causes, "formula": self.formula}

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None, **arguments: Any) -> Self:
        return super()._remade(data, priors, family=self._families, **arguments)

    def _title(self) -> str:
        data, family = self._data, self.family
        tally = {
            f"of cause {label}" + f" ({name})" * isinstance(family, dict): data.count[
                data.cause == label
            ].sum()
            for label, name in self._families.items()
        }
        assert data.cause is not None
        if doubtful := data.count[[isinstance(cause, Doubtful) for cause in data.cause]].sum():
            tally["doubtful"] = doubtful
        if masked := data.count[~data.censored].sum() - sum(tally.values()):
            tally["masked"] = masked
        kind = "Competing risks" if isinstance(family, dict) else f"{family.capitalize()} competing risks"
        counted = ", ".join(f"{units} {what}" for what, units in tally.items())
        return f"{kind}: {describe_sample(data)}; {counted}{self._covariates or ''}"
