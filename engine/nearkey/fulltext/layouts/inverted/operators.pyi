"""Its classes are used from Cython alone."""
