__version__ = "0.1.0"
from fuzzylife.fuzzy.constructors import *
from fuzzylife.fuzzy.array import concatenate
from fuzzylife.data.lifedata import LifeData
from fuzzylife.data import datasets
from fuzzylife.errors import *
def __getattr__(name):
    if name == "Fuzzy":
        from fuzzylife.likelihoods.graph.distribution import Fuzzy
        return Fuzzy
    raise AttributeError(name)
