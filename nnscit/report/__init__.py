"""A `Run` as people read it: ``findings`` in words, ``charts`` as data, and their ``plots``.

Charts are made of ``layers``, and those of an effect are in ``curves``.
``verdict`` presents what the diagnostics found, ``effects`` puts a partial effect in words, and
``advice`` says how to win back power.
"""
