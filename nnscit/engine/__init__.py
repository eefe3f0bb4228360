"""The engine of the default method: four ideas that do not know each other's kinds.

``design``      Which rows are independent, and what does each weigh? How does a sum of them vary?
``adjustment``  What is left of a column once Z is taken out?
``families``    What are a variable's residuals: a mean's, or a hazard's?
``scores``      Which products of residuals are summed, and how is their evidence joined?

``analysis`` joins them for one sample, with a ``cache`` of fits. The test, its effects and batches
all start from there. Nothing here but a resample depends on the caller's seed.
"""
