"""The MLE and the posterior mode, profiles, the bootstrap, and the papers' own estimators."""
