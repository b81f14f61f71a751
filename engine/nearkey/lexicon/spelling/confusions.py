"""What people confuse when they type and spell: the knowledge behind the error model.

It comes from keyboards and from the way languages are spelled, and is fitted to no list of errors.
Letters are given without case or accents.
"""

VOWELS = "aeiouy" + "аеиоуыэюяіє" + "αεηιουω"

# Rows of keys. Each row starts half a key to the right of the one above.
KEYBOARDS = [
    ["qwertyuiop", "asdfghjkl", "zxcvbnm"],
    ["йцукенгшщзхъ", "фывапролджэ", "ячсмитьбю"],
]

# Letters that often stand for the same sound, or for sounds that differ only in voice.
SOUND_ALIKE = [
    *["ckq", "cs", "sz", "gj", "gk", "mn", "dt", "bp", "fv", "vw", "uw", "xs", "xc", "ij"],
    *["бп", "вф", "гк", "дт", "жш", "зс", "шщ", "ьъ", "цс", "чщ"],
]

# Longer spellings of the same sound. Any may be written for any other of its group.
SPELLINGS = [
    ["f", "ph", "ff", "gh"],
    ["k", "c", "ck", "ch", "que"],
    ["x", "ks", "cks", "cs", "cc", "xc"],
    ["s", "ss", "sc", "ce", "se", "ps"],
    ["c", "ss"],
    ["sh", "ti", "ci", "ssi", "si", "ch", "sch"],
    ["ch", "tch", "tu"],
    ["j", "dg", "ge", "dge"],
    ["n", "kn", "gn"],
    ["m", "mb", "mn"],
    ["r", "wr", "rh"],
    ["w", "wh"],
    ["qu", "kw", "cw"],
    ["t", "ed", "ght"],
    ["le", "el", "al", "il"],
    ["ee", "ea", "ie", "ei", "y", "i"],
    ["oo", "u", "ou", "ew", "ue"],
    ["o", "ow", "oa", "ough"],
    ["or", "au", "aw", "ough", "augh"],
    ["ai", "ay", "a", "eigh"],
    ["i", "y", "igh"],
    ["ite", "ight"],
    ["ate", "ait", "eight"],
    ["uff", "ough"],
    ["z", "rz"],
    ["h", "ch"],
    ["ц", "тс", "тьс", "дс"],
    ["щ", "сч", "зч", "жч"],
    ["во", "го"],
]
