"""Used from Cython only: see splice.pxd."""
