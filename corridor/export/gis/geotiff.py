"""Lay blocks that are already compressed out as a Cloud Optimized GeoTIFF, which GDAL cannot do.

The formats are TIFF 6.0, BigTIFF, OGC GeoTIFF 1.1 and the layout that GDAL's COG driver documents.
"""

import struct
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import ArrayLike

from corridor.assessment.mosaic import Mosaic
from corridor.assessment.surfaces import Surface
from corridor.export.gis.pyramid import BLOCK, Pyramids, level_shapes
from corridor.export.words.verdict import limit_in_words

# The codes of TIFF's types, and how NumPy spells them.
_TEXT, _SHORT, _LONG, _DOUBLE, _LONG8 = 2, 3, 4, 12, 16
_SPELLED = {_TEXT: "u1", _SHORT: "<u2", _LONG: "<u4", _DOUBLE: "<f8", _LONG8: "<u8"}
_DEFLATE, _FLOAT, _FLOAT_PREDICTOR = 8, 3, 3
_MOST_PLAIN_BYTES = 2**31
_LAYOUT = (
    "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_HINTS = f"GDAL_STRUCTURAL_METADATA_SIZE={len(_LAYOUT):06d} bytes\n{_LAYOUT}".encode()
Tag = tuple[int, int, ArrayLike]  # Its number, its type and its values.


def _text(number: int, text: str) -> Tag:
    return number, _TEXT, np.frombuffer(text.encode() + b"\0", np.uint8)


def _metadata(surface: Surface) -> str:
    finding = surface.finding
    against = f": hazard quotient against {limit_in_words(finding)}" if finding else ""
    items: dict[str, object] = {
        'name="DESCRIPTION" sample="0" role="description"': surface.title + against,
        'name="UNITTYPE" sample="0" role="unittype"': surface.unit,
    }
    if finding and not finding.is_dust_fall:
        items['name="limit_ug_m3"'] = finding.limit_ug_m3
        items['name="background_ug_m3"'] = finding.background_ug_m3
        items['name="limit_confirmed"'] = finding.confirmed
    lines = []
    for attributes, value in items.items():
        text = "".join(letter if letter >= " " else " " for letter in str(value))
        # GDAL takes the escapes off twice.
        lines.append(f"<Item {attributes}>{escape(escape(text))}</Item>")
    return f"<GDALMetadata>{''.join(lines)}</GDALMetadata>"


def _placing(mosaic: Mosaic, surface: Surface) -> list[Tag]:
    projected, by_area, code = (1024, 0, 1, 1), (1025, 0, 1, 1), (3072, 0, 1, mosaic.crs.to_epsg())
    return [
        (33550, _DOUBLE, [mosaic.cell_m, mosaic.cell_m, 0]),  # ModelPixelScale
        (33922, _DOUBLE, [0, 0, 0, mosaic.transform.c, mosaic.transform.f, 0]),  # ModelTiepoint
        (34735, _SHORT, np.array([1, 1, 0, 3, *projected, *by_area, *code])),  # GeoKeyDirectory
        _text(42112, _metadata(surface)),
    ]


def _image(level: int, shape: tuple[int, int]) -> list[Tag]:
    return [
        (254, _LONG, level > 0),  # NewSubfileType
        (256, _LONG, shape[1]),
        (257, _LONG, shape[0]),
        (258, _SHORT, 32),  # BitsPerSample
        (259, _SHORT, _DEFLATE),
        (262, _SHORT, 1),  # PhotometricInterpretation
        (277, _SHORT, 1),  # SamplesPerPixel
        (284, _SHORT, 1),  # PlanarConfiguration
        (317, _SHORT, _FLOAT_PREDICTOR),
        (322, _SHORT, BLOCK),
        (323, _SHORT, BLOCK),
        (339, _SHORT, _FLOAT),
        _text(42113, "nan"),  # GDAL's no-data value
    ]


def _head(images: list[list[Tag]], is_big: bool) -> bytes:
    """Return all that comes before the blocks: every image's directory, and then the long values."""
    count, word, signature = ("Q", "Q", b"II+\0\x08\0\0\0") if is_big else ("H", "I", b"II*\0")
    width, entry = struct.calcsize(word), f"<HH{word}"
    first = len(signature) + width + len(_HINTS) + len(_HINTS) % 2
    sizes = [struct.calcsize(count) + len(tags) * (4 + 2 * width) + width for tags in images]
    head = bytearray((signature + struct.pack(f"<{word}", first) + _HINTS).ljust(first, b"\0"))
    long_values = bytearray()
    for index, tags in enumerate(images, 1):
        head += struct.pack(f"<{count}", len(tags))
        for number, kind, given in sorted(tags, key=lambda tag: tag[0]):
            values = np.asarray(given, _SPELLED[kind])
            content = values.tobytes()
            if len(content) > width:
                pointer = struct.pack(f"<{word}", first + sum(sizes) + len(long_values))
                long_values += content + b"\0" * (len(content) % 2)
                content = pointer
            head += struct.pack(entry, number, kind, values.size) + content.ljust(width, b"\0")
        head += struct.pack(f"<{word}", (len(head) + width) * (index < len(images)))
    return bytes(head + long_values)


def write_geotiff(path: Path, surface: Surface, mosaic: Mosaic, pyramids: Pyramids) -> None:
    """Write the raster that the file is named after. Blocks that the route does not cross take no room."""
    shapes = level_shapes(mosaic.shape)
    blocks = sorted(pyramids.blocks[path.stem].items(), key=lambda own: (-own[0][0], own[0][1]))
    starts, sizes = (
        [np.zeros((-(-height // BLOCK), -(-width // BLOCK)), np.int64) for height, width in shapes]
        for _ in range(2)
    )
    end = 0
    for (level, place), (_, size) in blocks:
        starts[level][place], sizes[level][place], end = end + 4, size, end + size + 8
    is_big = end > _MOST_PLAIN_BYTES

    def head(length: int) -> bytes:
        images = [_image(level, shape) for level, shape in enumerate(shapes)]
        for tags, own_starts, own_sizes in zip(images, starts, sizes, strict=True):
            offsets = (own_starts + length) * (own_sizes > 0)
            tags += (324, _LONG8 if is_big else _LONG, offsets), (325, _LONG, own_sizes)
        return _head([images[0] + _placing(mosaic, surface), *images[1:]], is_big)

    with path.open("wb") as file:
        file.write(head(len(head(0))))
        for _, kept in blocks:
            content = pyramids.read(*kept)
            file.write(struct.pack("<I", len(content)) + content + content[-4:])
