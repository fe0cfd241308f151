"""The methods of inference, and the results that they return."""
