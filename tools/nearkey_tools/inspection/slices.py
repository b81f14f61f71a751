"""The slices of a collection's signature files."""

from typing import Any

from nearkey_formats.collection.signatures import Shape, parts_of
from nearkey_formats.parts import Parts

SLICED_LAYOUTS = "slices", "blocked-slices"


def shape_of(parts: Parts, layout: str) -> Shape | None:
    """None if the segment does not have the layout."""
    name = parts_of(layout)[1]
    return Shape.decode(parts.read(name)) if name in parts else None


def slice_of(parts: Parts, layout: str, shape: Shape, number: int) -> dict[str, Any]:
    """Where a slice is, and the share of its bits that are set. A common term has one to itself."""
    name, (offset, length) = parts_of(layout)[0], shape.extent(number)
    ones = int.from_bytes(parts.read(name, offset, offset + length)).bit_count()
    return {
        "layout": layout,
        "slice": number,
        "shared": number < len(shape.loads),
        "bytes": length,
        "density": ones / (8 * length),
        "pages": parts.pages(name, offset, offset + length),
    }


def densities(parts: Parts, layout: str, shape: Shape) -> list[float]:
    """Of every slice, the shared ones first."""
    data = parts.read(parts_of(layout)[0])
    extents = map(shape.extent, range(shape.slice_count))
    return [int.from_bytes(data[start : start + size]).bit_count() / (8 * size) for start, size in extents]
