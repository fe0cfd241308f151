"""The posterior, by NUTS, Gibbs or quadrature; the priors' draws; LOO and predictive checks."""
