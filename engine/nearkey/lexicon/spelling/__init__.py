"""Spelling by a noisy channel, for any set of keys: what slips cost, and the likeliest words for a text."""
