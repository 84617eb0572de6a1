"""The numbers that many productions draw."""

from cases import Range

LEVEL = Range(-0.3, 1.5, (0, 0.5, 1))
GAIN = Range(-2, 2, (0, 1))
START = Range(-1, 1, (0, 0, 1))
POSITIVE = Range(0.3, 2, (0.5, 1), log=True)
RATE = Range(0.1, 5, (1,), log=True)
TIME = Range(0.1, 4, (1, 2))
WIDTH = Range(1e-5, 0.3, log=True)  # a number named `width` is a distance that must be resolved
LAG = Range(1e-3, 0.3, (0,), log=True)  # a number named `lag` may be 0
