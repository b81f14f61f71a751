"""How a command fails, and the exit statuses."""

SUCCESS = 0
NOTHING_FOUND = CHECK_FAILED = DATA_LOST = 1
FAILURE = 2
INTERRUPTED = 130

# Where in a file: a line, or words such as "row 3".
Position = int | str | None


class CommandError(Exception):
    """The command cannot go on. The message is all that the user sees, so it says what to do."""


class InputError(CommandError):
    """Something is wrong in one of the user's files, at a line if one is given."""

    def __init__(self, file: str, line: Position, problem: str) -> None:
        super().__init__(f"{place(file, line)}: {problem}")


class Unreadable(InputError):
    """The file is sound, but of a kind that is not read."""


def place(file: str, line: Position) -> str:
    return file if line is None else f"{file}, line {line}" if isinstance(line, int) else f"{file}, {line}"
