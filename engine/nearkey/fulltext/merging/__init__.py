"""Merging segments by joining their lists. `policy` says which, `merge` how, and `scheduler` when."""
