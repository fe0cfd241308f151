"""The integrator and its tables. It knows no family."""
