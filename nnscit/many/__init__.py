"""Many tests on one table.

1. ``table`` converts each column once, and reads hypotheses in terms of those columns.
2. ``tester`` tests one hypothesis. It shares fits with the others, and computes on one of the
   ``threads``.
3. ``parallel`` shares the hypotheses among joblib's workers.
4. ``batch`` joins those steps and applies the ``correction``. ``graphs`` lists what a DAG implies.

``pairs`` serves causal discovery, which asks for one test at a time, often of two ``labels``.
"""

from nnscit.many.batch import check_graph, ci_test_many, screen_features
from nnscit.many.pairs import PairTester

__all__ = ["PairTester", "check_graph", "ci_test_many", "screen_features"]
