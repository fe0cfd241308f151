"""The methods of inference, one to a file, and the results that they return."""
