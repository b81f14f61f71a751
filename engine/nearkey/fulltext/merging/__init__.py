"""Merging segments by joining their lists. `policy` says which, `merge` does it, and `scheduler` says when."""
