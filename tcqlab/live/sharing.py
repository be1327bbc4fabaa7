"""How handset processes share a cell's users."""

from common.errors import ScenarioError

# A process that is not forked holds its own NumPy and Numba, about 150 MB.
DEFAULT_PROCESSES, MAX_PROCESSES = 16, 128


def process_count(asked: int | None, users: int) -> int:
    if asked is None:
        return users if users <= DEFAULT_PROCESSES else 2
    if not (isinstance(asked, int) and 1 <= asked <= MAX_PROCESSES):
        raise ScenarioError(f"processes: got {asked!r}, but it should be 1 to {MAX_PROCESSES}")
    return asked


def shares(users: int, processes: int) -> list[int]:
    """Users for each process.

    >>> shares(10, 4)
    [3, 3, 2, 2]
    """
    return [len(range(first, users, processes)) for first in range(min(processes, users))]
