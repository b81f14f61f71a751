"""The cost of the slips between two words. Only compiled code calls it."""
