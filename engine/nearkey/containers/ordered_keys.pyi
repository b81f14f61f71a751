"""Used from Cython only: see ordered_keys.pxd."""
