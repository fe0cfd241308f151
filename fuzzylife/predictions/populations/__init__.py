"""Units that differ: by their covariates, and by the effects of groups that a fit has not seen."""
