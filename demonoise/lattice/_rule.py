"""The probabilities of an update, as the tables in which the kernel looks up its draws."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

ONE = 1 << 21  # A uniform draw is an integer below this, so rounding moves p by at most 2.4e-7.
BUCKETS = 4096  # The guide table stays well inside the first-level cache.
UNSURE = 126  # Marks a bucket that a threshold cuts. A real mask is 2**k - 1, or at most 64.


class Rule(NamedTuple):
    """The lattice's shape, and its probabilities as thresholds for a draw."""

    rows: int
    columns: int
    q: int
    d: int
    p: NDArray[np.int32]  # descending, then one below every draw
    reach: int  # No weather makes a draw from here up a birth.
    masks: NDArray[Any]  # masks[k] has the first k bits set or, if packed, is k
    guide: NDArray[Any]  # each bucket's birth mask, or UNSURE
    ranks: NDArray[np.uint8]  # how many thresholds lie wholly above each bucket
    origin: int  # the first draw of bucket 0
    shift: int  # log2 of the draws in a bucket


def in_draws(chance: Any) -> Any:
    """Return probabilities, or shifts of them, as whole numbers of draws."""
    return np.rint(np.clip(chance, -1, 1) * ONE).astype(np.int32)


def make_rule(
    shape: tuple[int, int],
    p: NDArray[np.float64],
    q: float,
    d: float,
    lift: int = 0,
    packed: bool = False,
) -> Rule:
    """Return the tables for up to 64 descending `p`, which weather raises by at most `lift`."""
    limits = in_draws(p)
    word = np.int8 if packed else np.uint8 if len(p) <= 8 else np.uint64
    masks = np.array([k if packed else (1 << k) - 1 for k in range(len(p) + 1)], word)
    # The buckets span only the range of p. Draws outside it fall in the first or the last.
    low, high = int(limits[-1]), int(limits[0])
    shift = ((high - low) // BUCKETS).bit_length()
    width = 1 << shift
    starts = np.arange(low - width, high + width, width)
    most, least = (np.searchsorted(-limits, -u) for u in (starts, starts + width - 1))
    guide = np.where(most == least, masks[least], word(UNSURE))
    limits = np.append(limits, np.int32(-2 * ONE))
    ranks, reach, origin = least.astype(np.uint8), high + lift, low - width
    coin, death = round(q * ONE), round(d * ONE)
    return Rule(*shape, coin, death, limits, reach, masks, guide, ranks, origin, shift)
