"""Productions that are functions of their input, and of order 1 for any input of order 1."""

from cases import Production, Range
from ranges import GAIN, LEVEL, POSITIVE, START, TIME, WIDTH


def term(name: str, signal: str, **numbers: Range) -> Production:
    return Production(name, signal, numbers)


TERMS = (
    term("line", "a*u/2 + b", a=GAIN, b=START),
    term("wave", "sin(3*w*u + c)", w=POSITIVE, c=LEVEL),
    term("saturation", "u^2/(k^2 + u^2)", k=POSITIVE),
    term("removable", "(u - c)/(1 - exp(c - u))/(1 + u^2)", c=LEVEL),
    term("if", "if(u > c, a, b*cos(u))", a=GAIN, b=GAIN, c=LEVEL),
    term("logic", "if(u >= c and not t > d or u < -1, a, b)", a=GAIN, b=GAIN, c=LEVEL, d=TIME),
    term("guarded root", "if(u > c, tanh(sqrt(u - c)), 0)", c=LEVEL),
    term("sign", "a*sign(u - c)", a=GAIN, c=LEVEL),
    term("abs", "cos(abs(u - c) + 1)", c=LEVEL),
    term("clamp", "min(max(u, c), c + d)", c=LEVEL, d=POSITIVE),
    term("floor", "cos(floor(w*u + c))", w=POSITIVE, c=LEVEL),
    term("ceil and round", "sin(ceil(u - c) + round(w*u))", w=POSITIVE, c=LEVEL),
    term("sawtooth", "mod(u - c, p)", p=POSITIVE, c=LEVEL),
    term("square wave", "a*(mod(u - c, p) < p/3)", a=GAIN, p=POSITIVE, c=LEVEL),
    term("atan2", "atan2(sin(2*w*u + c), cos(2*w*u + c))/3", w=POSITIVE, c=LEVEL),
    term("tanh front", "a*tanh((u - c)/width)", a=GAIN, c=LEVEL, width=WIDTH),
    term("logistic front", "1/(1 + exp((c - u)/width))", c=LEVEL, width=WIDTH),
    term("hill front", "u^40/(k^40 + u^40)", k=POSITIVE),
)
