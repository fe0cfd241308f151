"""Single values as people write them: numbers, units, dates, flags and times in words."""
