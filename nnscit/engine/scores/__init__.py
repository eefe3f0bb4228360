"""Which products of residuals are summed, and how their evidence is joined.

``products`` pairs X's features with Y's, also within the subgroups of ``moderators``. ``statistic``
scores their sums by the design and weighs their ``evidence``, whose ``tail`` reaches beyond the
resamples. Two ``labels`` within strata need only their table of counts.
"""
