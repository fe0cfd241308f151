"""Where everything is in a batch of slices: a matrix with a column for each, and these rows."""

import numpy as np

from fuzzylife.likelihoods.compiler.machine import BLOCK
from fuzzylife.likelihoods.integration.quadrature import NODES, ORDER, TO_COEFFICIENTS, WEIGHTS

# A stretch of one piece of a membership, which is sliced from its NEAR end towards its FAR one.
NEAR, FAR = 0, 1
RATIO = 2  # the most by which the ends of its next slice may differ
LANE = 3  # its row's place in the block
# With x = (t - OUTER) × PER_SPREAD and d = 1 - x, the membership is
# (LOW + SLOPE x + BEND x²) exp(-DECAY d - GAUSSIAN_DECAY d² + POWER (LOG_INNER - log t)).
OUTER, PER_SPREAD, LOW, SLOPE, BEND, DECAY, GAUSSIAN_DECAY, POWER, LOG_INNER = range(4, 13)
SPREAD = 13
HIGHEST_BEYOND = 14  # 1 if the membership rises towards FAR, or else 0
STRETCH_SIZE = 15
START, STOP = STRETCH_SIZE, STRETCH_SIZE + 1  # the slice's ends
# Bounds on the error in its integral, and on the integral over the rest of its stretch; and the rest's RATIO.
ERROR, REST, NEXT_RATIO = range(STOP + 1, STOP + 4)
# Sums over the nodes: the integral and its last two coefficients. Then two integrals that the tails give
# exactly: of the density alone, and of the slope of the log weight.
MASS, EVEN, ODD, OWN, WEIGHT_CHANGE = range(NEXT_RATIO + 1, NEXT_RATIO + 6)
# Then come the integral's gradient; a last coefficient for each entry of that; what else the nodes share;
# and the law's constants.
GRADIENT = WEIGHT_CHANGE + 1

FIRST_RATIO = 6.0
PAIRS = ORDER // 2
# For each two nodes that are as far from either end: how far, and their weights in MASS, EVEN and ODD.
PAIR_FIELDS = np.stack([NODES, WEIGHTS, *TO_COEFFICIENTS[-2:]], axis=1)[:PAIRS, :, None].repeat(BLOCK, axis=2)
