"""What plots are built from: their scales and numbers, and the figures behind what they draw."""
