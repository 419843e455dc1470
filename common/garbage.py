"""Speeding up work that builds very many objects and keeps them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collecting_garbage_rarely() -> Iterator[None]:
    """Keep Python's collector from walking the same live objects again and again. Also a decorator."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
