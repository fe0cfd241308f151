"""Predictive checks, replicates and cross-validation."""
