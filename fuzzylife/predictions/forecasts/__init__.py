"""The failures to come among many units."""
