"""What rendering and sending share about failure."""

from datetime import timedelta

LONGEST_WAIT = timedelta(hours=1)


def back_off(attempts: int) -> timedelta:
    """A minute after the first attempt, then twice as long each time."""
    return min(timedelta(minutes=2 ** min(attempts - 1, 10)), LONGEST_WAIT)


def describe(error: Exception) -> str:
    """For staff. It may quote an address or a name, so it is stored and never logged."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return "".join(filter(str.isprintable, text))[:300]
