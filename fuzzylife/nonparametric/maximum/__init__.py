"""The law that maximises Zadeh's likelihood with no family. It is discrete: a hazard at each of some times."""
