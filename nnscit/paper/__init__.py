"""The tests and estimators of Li et al. (2023).

``original`` is its Algorithm 2, and ``crt`` joins any sampler to any statistic. Both ``split`` the
rows and draw X from ``neighbors``. Information is estimated by ``knn`` or by a ``classifier``.
"""
