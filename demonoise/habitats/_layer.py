"""What a map file holds, and which of its classes are habitat."""

import reprlib
import warnings
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PIL import ImageColor

Admit = Callable[[int, int], None]  # raises an error if so many rows and columns are too many
Colour = tuple[int, ...]  # red, green and blue, from 0 to 255
MOST_LISTED = 30  # A map with more values than this is not taken for one of classes.
DARK = 40  # A colour of less brightness passes for black.
TRUTHS = {
    **dict.fromkeys(["true", "t", "yes", "wahr", "vrai", "verdadero", "waar", "vero"], 1),
    **dict.fromkeys(["false", "f", "no", "falsch", "faux", "falso", "onwaar"], 0),
}
UNCLASSIFIED = (
    "is a photograph, has smoothed edges, or holds a measurement such as height. Classify or "
    "threshold it first, and save it without smoothing or JPEG compression"
)


class Layer(NamedTuple):
    """A map's cells, as numbers or as words, and where it has no data."""

    values: NDArray[Any]
    missing: NDArray[np.bool_]
    colour: Callable[[Any], Colour] | None = None  # a picture's colour for each value
    numbered: bool = True  # whether the values are class numbers that a user could know


def meaning(text: str) -> float | str:
    """Return the number that `text` stands for, with TRUE as 1; or else the text."""
    try:
        return float(TRUTHS.get(text.lower(), text.replace(",", ".")))
    except ValueError:
        return text


def _is_span(item: Any) -> bool:
    return isinstance(item, range) and item.step == 1


def wanted(keep: Any) -> list[Any]:
    """Check `keep`, and return it as a list of numbers, spans, words and colours."""
    single = isinstance(keep, str) or _is_span(keep) or getattr(keep, "shape", None) == ()
    items = list(keep) if isinstance(keep, Iterable) and not single else [keep]
    classes: list[Any] = []
    for item in (item if _is_span(item) else np.asarray(item).tolist() for item in items):
        if _is_span(item):
            classes.append(item)
        elif isinstance(item, list) and len(item) in (3, 4) and all(type(x) is int for x in item):
            classes.append(tuple(item[:3]))
        elif isinstance(item, str | Real):
            classes.append(item.strip() if isinstance(item, str) else item)
        else:
            raise TypeError(
                "keep must be a class or a list of them, such as [3, 4] or '#228b22', "
                f"not {reprlib.repr(keep)}"
            )
    if not classes:
        raise ValueError("keep is empty: it must name at least one class that is habitat")
    return classes


def _as_colour(item: Any) -> Any:
    try:
        return ImageColor.getrgb(item)[:3] if isinstance(item, str) else item
    except ValueError:
        return item


class _Classes:
    """The values that occur in a layer, and the names by which a user may call each."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        present = layer.values[~layer.missing]
        self.values = np.sort(
            pd.unique(present) if present.dtype.kind != "U" else np.unique(present)
        )
        self.many = len(self.values) > MOST_LISTED
        if layer.colour and len(self.values) > 2**12:
            raise ValueError(f"it has {len(self.values):,} colours, so it {UNCLASSIFIED}")
        self.colours = [layer.colour(value) for value in self.values] if layer.colour else []
        self.grey = bool(self.colours) and all(len({*colour}) == 1 for colour in self.colours)

    def __str__(self) -> str:
        if self.many:
            return f"{len(self.values):,} values"
        names = [repr(x) if isinstance(x, str) else f"{x:.10g}" for x in self.values.tolist()]
        codes = ["'#{:02x}{:02x}{:02x}'".format(*colour) for colour in self.colours]
        if self.grey:
            names = [str(colour[0]) for colour in self.colours]
        elif codes:
            names = list(map("{} or {}".format, names, codes)) if self.layer.numbered else codes
        cells = self.layer.values[~self.layer.missing]
        counts = (np.count_nonzero(cells == value) for value in self.values)
        return ", ".join(map("{} ({:,} cells)".format, names, counts))

    def by_default(self) -> NDArray[np.bool_]:
        """Return which values are habitat, if that is beyond doubt."""
        if self.colours:
            light = np.array(self.colours) @ [0.299, 0.587, 0.114]
            dark = light.min()
            contrast = dark == 0 or np.ptp(light) > DARK  # Close shades are classes 1 and 2, say.
            if len({*self.colours}) == 1:
                return light > 0
            if len({*self.colours}) == 2 and (dark < DARK or self.grey) and contrast:
                return light > dark
        numbers = not self.colours and self.values.dtype.kind != "U"
        # A number below -1 is likely to be a code for no-data.
        if numbers and np.count_nonzero(self.values) <= 1 and self.values.min() >= -1:
            return self.values != 0
        if self.many:
            raise ValueError(f"it has {self}, so it {UNCLASSIFIED}. Or give a span in keep")
        blur = " If some are only smoothed edges, save it without smoothing." * bool(self.colours)
        raise ValueError(f"say with keep which of its classes are habitat: {self}.{blur}")

    def _understood(self, keep: list[Any]) -> tuple[set[Any], list[Any]]:
        """Return `keep` in this layer's terms, and the number by which it calls each value."""
        if self.values.dtype.kind != "U":
            keep = [meaning(item) if isinstance(item, str) else item for item in keep]
        numbers = self.values.tolist() if self.layer.numbered else [None] * len(self.values)
        if self.grey:  # Saving may renumber a palette, but it keeps the shades.
            shades = [colour[0] for colour in self.colours]
            numbers = shades if len({*keep} & {*shades}) >= len({*keep} & {*numbers}) else numbers
        elif tuple(keep) in self.colours and not {*keep} <= {*numbers}:
            keep = [tuple(keep)]
        if self.values.dtype.kind == "f":  # 0.1 is another number in single precision
            keep = [self.values.dtype.type(x).item() if isinstance(x, Real) else x for x in keep]
        return {_as_colour(item) if self.colours else item for item in keep}, numbers

    def named(self, keep: list[Any]) -> NDArray[np.bool_]:
        """Return which values are in `keep`."""
        asked, numbers = self._understood([item for item in keep if not _is_span(item)])
        chosen = np.array([number in asked for number in numbers])
        chosen |= np.array([colour in asked for colour in self.colours] or False)
        for span in filter(_is_span, keep):  # with any fractions between its whole numbers
            chosen |= [isinstance(x, Real) and span.start <= x < span.stop for x in numbers]
        absent = asked - {*numbers, *self.colours}
        if absent and chosen.any() and not self.many:
            names = ", ".join(sorted(f"{x:g}" if isinstance(x, Real) else str(x) for x in absent))
            warnings.warn(f"keep names {names}, but the map has only {self}", stacklevel=4)
        return chosen


def habitat(layer: Layer, keep: list[Any] | None) -> NDArray[np.bool_]:
    """Return where `layer` holds a class in `keep`, or else where it is not zero."""
    if layer.missing.all():
        raise ValueError("it has no habitat, for every cell is empty, transparent or no-data")
    classes = _Classes(layer)
    chosen = classes.by_default() if keep is None else classes.named(keep)
    if not chosen.any():
        cure = "if that is the habitat, give keep=0" if keep is None else "keep names none of them"
        raise ValueError(f"it has no habitat. It holds {classes}: {cure}")
    return np.isin(layer.values, classes.values[chosen]) & ~layer.missing
