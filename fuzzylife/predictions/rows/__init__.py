"""What a fit says of single rows: when each unit truly failed, and how likely a new one is."""
