"""What a search knows of each built-in likelihood: its starts, its default priors, and why no MLE exists."""
