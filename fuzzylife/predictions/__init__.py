"""What a law and sets of its parameters predict: curves, quantiles and means, units in service, forecasts."""
