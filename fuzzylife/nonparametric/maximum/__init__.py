"""The law that maximises Zadeh's likelihood with no family. It has a hazard at each of some times."""
