from typing import final

from nearkey.buffer import Buffer

@final
class Scorer:
    def __new__(cls, weights: Buffer) -> Scorer: ...
