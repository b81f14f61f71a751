"""Did you mean: the spelling corrector, with a collection's documents as its model of the language."""
