from typing import final

@final
class Move:
    def __init__(self, low: int, high: int, downward: bool, budget: int, start: list[bytes]) -> None: ...
    @property
    def stop(self) -> list[bytes] | None: ...
