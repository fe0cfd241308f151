"""The exact likelihoods of tests whose survivors left at a time that is itself fuzzy."""
