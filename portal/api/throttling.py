"""Counting requests by the minute, in the cache that all processes share.

django-ninja's throttles do not fit. They run only after authentication succeeds, so they cannot limit wrong
tokens. They read and rewrite a list of times, so parallel requests go uncounted, and their sliding window
gives another `Retry-After`.
"""

from dataclasses import dataclass
from datetime import datetime

from django.core.cache import cache

from portal.api.errors import ApiError

_WINDOW_SECONDS = 60


@dataclass(frozen=True)
class RateLimit:
    """One caller's limit on requests, counted for the minute that `now` falls in."""

    caller: str
    limit: int
    now: datetime

    def count_request(self) -> None:
        """Count one more, and refuse it if it is past the limit."""
        try:
            count = 1 if cache.add(self._key, 1, 2 * _WINDOW_SECONDS) else cache.incr(self._key)
        except ValueError:
            # The cache dropped the key between the two calls.
            count = 1
        if count > self.limit:
            raise self._refusal()

    def refuse_if_reached(self) -> None:
        if cache.get(self._key, 0) >= self.limit:
            raise self._refusal()

    @property
    def _key(self) -> str:
        return f"api:{self.caller}:{self.now:%Y%m%d%H%M}"

    def _refusal(self) -> ApiError:
        return ApiError(429, retry_after=_WINDOW_SECONDS - self.now.second)
