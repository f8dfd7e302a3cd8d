"""How fast Yahoo is asked, and how long its rate limit is waited out."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

UNPACED_SYMBOLS = 50
_GAP_SECONDS = 0.25  # between symbols. Users report that one to five requests a second pass
_LONGEST_GAP_SECONDS = 1.0
_FIRST_WAIT_SECONDS = 5.0
_LONGEST_WAIT_SECONDS = 60.0


@dataclass
class Throttle:
    """One command's pace, which all its downloads share. `clock` is in seconds."""

    clock: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep
    _symbols: int = 0
    _limits: int = 0
    _waited_seconds: float = 0.0
    _last_turn: float = -math.inf

    def take_turn(self) -> None:
        """Wait until another symbol may be asked for. Each rate limit that was met slows this."""
        self._symbols += 1
        if self._symbols > UNPACED_SYMBOLS or self._limits:
            gap = min(_GAP_SECONDS * (1 + self._limits), _LONGEST_GAP_SECONDS)
            self.sleep(max(self._last_turn + gap - self.clock(), 0.0))
        self._last_turn = self.clock()

    def wait_out_limit(self, seconds_left: float, seconds_in_all: float) -> bool:
        """Wait as long again as all earlier waits. False if that would overrun an allowance."""
        wait = min(max(self._waited_seconds, _FIRST_WAIT_SECONDS), _LONGEST_WAIT_SECONDS)
        if wait >= min(seconds_left, seconds_in_all - self._waited_seconds):
            return False
        self._limits += 1
        self._waited_seconds += wait
        self.sleep(wait)
        return True
