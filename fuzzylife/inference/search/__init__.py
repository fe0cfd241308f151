"""A log posterior or log-likelihood as a target, and the search for its peak."""
