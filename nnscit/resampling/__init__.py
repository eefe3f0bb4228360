"""What all methods share: the ``pvalue``, ``sequential`` rules, and the ``outcome`` of a test."""
