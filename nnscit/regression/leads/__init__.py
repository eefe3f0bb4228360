"""Quick looks at a residual for structure that the fit still misses.

A look takes the search and its scaled residual, and returns its best lead, if it has one. A lead's
price is the evidence that the look would find in pure noise: trying k things finds about 2 log k.
Without any one of these looks, some null model in the benchmarks is rejected too often.
"""

from nnscit.regression.leads.columns import curve, extremes, lines, product
from nnscit.regression.leads.indices import bend, link
from nnscit.regression.leads.jumps import jump

FOR_MEAN = (lines, curve, product, extremes, jump, bend, link)
FOR_SPREAD = (lines, curve, product, bend)
