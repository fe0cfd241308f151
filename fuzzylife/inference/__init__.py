"""The methods of inference, and the results that they return. They know a model only as a Subject."""
