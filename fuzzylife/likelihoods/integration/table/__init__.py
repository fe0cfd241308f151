"""A sample as one matrix of floats, prepared once for the integrator.

It does not depend on the law, and being one array it can sit in a `pm.Data`. It is never saved.
"""

from fuzzylife.likelihoods.integration.table.methods import Methods, methods_for
from fuzzylife.likelihoods.integration.table.packing import memberships, merge, pack, with_repeats

__all__ = ["Methods", "memberships", "merge", "methods_for", "pack", "with_repeats"]
