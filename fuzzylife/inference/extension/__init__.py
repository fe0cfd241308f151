"""The extension principle: the range of a statistic over every crisp sample in the cuts of a fuzzy one."""
