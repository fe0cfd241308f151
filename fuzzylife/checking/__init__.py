"""Whether an answer holds under other families, memberships and priors."""
