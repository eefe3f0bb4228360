"""Quick looks at a residual for structure that the fit still misses.

A look takes the search and its scaled residual, and returns its best lead. All leads have one
currency: the chi-squared gain, less what the look would gain on pure noise. Trying k things gains
about 2 log k.
"""

from nnscit.regression.leads.indices import direction, link
from nnscit.regression.leads.jumps import edge, step
from nnscit.regression.leads.smooth import curve, many_curves, product

LOOKS = (curve, many_curves, step, edge, product, direction, link)
