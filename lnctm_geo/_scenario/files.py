"""Scenario files."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lnctm_geo._errors import InputError
from lnctm_geo._files import PathLike, atomic_path, refuse_to_overwrite, write_text
from lnctm_geo._scenario.checking import TABLE_KEYS, merge
from lnctm_geo._scenario.scenario import Scenario
from lnctm_geo._scenario.settings import FORMAT


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario file and all that it names. Every fault is reported at once."""
    keys, files = _read_chain(Path(path), ())
    source = str(path) if len(files) == 1 else f"{path} (or a file that it extends)"
    scenario = object.__new__(Scenario)
    scenario._prepare(None, keys, source, files)
    return scenario


def _read_chain(path: Path, children: tuple[Path, ...]) -> tuple[dict[str, Any], tuple[Path, ...]]:
    if path.resolve() in children:
        raise InputError(f"{path}: extends itself. Remove the loop of 'extends' keys.")
    keys, files = _read_toml(path), (*children, path.resolve())
    version = keys.pop("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"{path}, format: this release reads format = {FORMAT}, not {version!r}. "
            "Correct it, or upgrade lnctm-geo."
        )
    keys.setdefault("name", path.resolve().parent.name if path.stem == "scenario" else path.stem)
    _anchor_paths(keys, path.parent, ("network", "extends", *TABLE_KEYS))
    if isinstance(keys.get("network"), dict):
        _anchor_paths(keys["network"], path.parent, ("path", "mapping"))
    keys |= {key: None for key in TABLE_KEYS if keys.get(key) == ""}
    parent = keys.pop("extends", None)
    if parent is None:
        return keys, files
    if not isinstance(parent, str) or not parent:
        raise InputError(f'{path}, extends: name one scenario file, as extends = "base.toml".')
    base, files = _read_chain(Path(parent), files)
    if isinstance(base.get("network"), str):
        base["network"] = {"path": base["network"]}
    if isinstance(keys.get("network"), dict) and "path" in keys["network"]:
        base.pop("network", None)
    return merge(base, keys), files


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        is_utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: is not valid TOML: {error}. Put text, times and quantities in quotes, "
            "and write paths with forward slashes."
        ) from None


def _anchor_paths(keys: dict[str, Any], folder: Path, names: tuple[str, ...]) -> None:
    for name in names:
        if isinstance(keys.get(name), str) and keys[name]:
            keys[name] = str(folder / keys[name])


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario file. Its input files are named; inputs held in memory go beside it."""
    import tomli_w

    target, recipe = Path(path), scenario._recipe
    sources: dict[str, Any] = {key: own.origin for key, own in recipe.tables.by_key.items()}
    beside = {
        key: target.with_name(f"{target.stem}-{key}.csv")
        for key, origin in sources.items()
        if not isinstance(origin, Path)
    }
    if recipe.network.keys is None:
        beside["network"] = target.with_name(f"{target.stem}-network.gpkg")
    refuse_to_overwrite([target, *beside.values()], scenario._input_files)

    network = dict(recipe.network.keys or {"path": beside["network"]})
    network |= {
        key: _relative(network[key], target) for key in ("path", "mapping") if key in network
    }
    tables = {key: _relative(beside.get(key, origin), target) for key, origin in sources.items()}
    head = {"format": FORMAT, "network": network["path"] if len(network) == 1 else network}
    text = tomli_w.dumps(head | tables | _plain(recipe.keys))
    for key, file in beside.items():
        if key == "network":
            from lnctm_geo.exporters.network import write_network

            write_network(recipe.network.graph, file)
        else:
            _write_table(sources[key], file)
    write_text(target, text)


def _write_table(frame: Any, path: Path) -> None:
    from lnctm_geo.importers.tables import safe_text

    safe = frame.map(lambda cell: safe_text(cell) if isinstance(cell, str) else cell)
    with atomic_path(path) as scratch:
        safe.to_csv(scratch, index=False)


def _relative(file: PathLike, scenario_file: Path) -> str:
    try:
        return Path(
            os.path.relpath(Path(file).resolve(), scenario_file.resolve().parent)
        ).as_posix()
    except ValueError:  # on another drive
        return Path(file).resolve().as_posix()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value
