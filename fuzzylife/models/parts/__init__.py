"""What several models share: covariates and stresses, simulating, and the warnings about their data."""
