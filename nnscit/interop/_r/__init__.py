"""What the rpy2 bridge and the R package share. Nothing here needs rpy2 or R.

The converters of rpy2 and reticulate both change missing values without a word. So each route
carries R's own storage, as an ``RObject``, and its meaning is worked out once, here.
"""
