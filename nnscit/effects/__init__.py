"""The effect of X on Y in their own units, in the partially linear model Y = f(X) + g(Z) + e.

1. ``terms`` turns X and Y into numeric columns with names.
2. ``adjustment`` rids them of Z, with the regressions that the default test uses (Robinson, 1988).
3. ``slopes`` takes f for a line, and ``curve`` for a spline. The ``sandwich`` gives their errors.

``model`` joins these steps, for a whole sample or for each of its ``subgroups``.
"""
