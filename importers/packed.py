"""Compressed files and zips, whatever they hold."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from lnctm_geo._errors import InputError

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_MAGIC = {"gz": b"\x1f\x8b", "bz2": b"BZh", "xz": b"\xfd7zXZ"}
_OPENERS: dict[str, Any] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open, "": open}
_MAP_SUFFIXES = (".osm", ".pbf", ".graphml", ".json", ".xml")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson")


def packing_of(path: Path) -> str:
    """Return "gz", "bz2", "xz" or "", going by the content."""
    with path.open("rb") as stream:
        head = stream.read(8)
    return next((name for name, magic in _MAGIC.items() if head.startswith(magic)), "")


def open_unpacked(path: Path) -> Any:
    """Open a file for reading bytes, compressed or not."""
    return _OPENERS[packing_of(path)](path, "rb")


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """Give a scratch copy of the GMNS folder or the one map in a zip, or else `path` itself.

    GDAL reads zipped layers where they are.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / path.stem
        try:
            with zipfile.ZipFile(path) as archive:
                members = _wanted([PurePosixPath(name) for name in archive.namelist()])
                folder.mkdir()
                for member in members:
                    with (
                        archive.open(str(member)) as stream,
                        (folder / member.name).open("wb") as to,
                    ):
                        shutil.copyfileobj(stream, to)
        except (*DAMAGE, RuntimeError, KeyError) as error:
            raise InputError(
                f"{path}: cannot be read ({error}). Get a whole copy of it."
            ) from error
        is_gmns = any(member.suffix.lower() == ".csv" for member in members)
        try:
            yield folder if is_gmns else folder / members[0].name if members else path
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from error


def _wanted(members: list[PurePosixPath]) -> list[PurePosixPath]:
    members = [member for member in members if not member.name.startswith("._")]
    folders = {member.parent for member in members if member.name.lower() == "link.csv"}
    if len(folders) == 1:
        return [one for one in members if one.parent in folders and one.suffix.lower() == ".csv"]
    maps = [member for member in members if member.suffix.lower() in _MAP_SUFFIXES]
    has_layer = any(
        member.suffix.lower() in _LAYER_SUFFIXES or ".gdb" in str(member) for member in members
    )
    return maps if len(maps) == 1 and not has_layer else []
