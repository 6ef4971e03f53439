"""A token bucket for each caller, in this process."""

import math
import time
from collections import OrderedDict

from service.problems import over_limit

_MOST_CALLERS = 10_000


class RateLimit:
    """A caller can spend a minute's requests at once, and then gets them back evenly."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def spend(self, caller: str) -> None:
        now, per_second = time.monotonic(), self._per_minute / 60
        tokens, then = self._buckets.pop(caller, (self._per_minute, now))
        tokens = min(tokens + (now - then) * per_second, self._per_minute)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens), now
        if len(self._buckets) > _MOST_CALLERS:
            self._buckets.popitem(last=False)
        if tokens < 1:
            wait = math.ceil((1 - tokens) / per_second)
            raise over_limit(429, "max_requests_per_minute", self._per_minute, "The request rate", "Slow down", wait)
