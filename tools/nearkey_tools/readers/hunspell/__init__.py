"""Hunspell dictionaries: the stems of a `.dic`, and the words that the rules of its `.aff` make of them."""
