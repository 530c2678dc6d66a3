"""Models to bytes and back, and where the shipped ones lie."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.acoustic import (
    Decoding,
    Layer,
    Model,
    Neighbours,
    PhoneModel,
    Units,
    WordModel,
    require,
)
from models.atomic import write_atomically
from models.container import ModelError, pack, unpack
from models.frontend import FrontEnd

_KINDS: dict[str, type[Model]] = {"words": WordModel, "phones": PhoneModel}
_PARTS = {part.__name__: part for part in (FrontEnd, Units, Decoding, Layer, Neighbours)}


def shipped_model(language: str) -> Path:
    return Path(__file__).with_name("shipped") / f"{language}.model"


def save_model(model: Model, path: Path) -> None:
    write_atomically(path, model_to_bytes(model))


def model_to_bytes(model: Model) -> bytes:
    arrays: dict[str, NDArray[Any]] = {}

    def plain(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name] = value
            return name
        if dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value)]
            return {n: plain(getattr(value, n), f"{name}.{n}".lstrip(".")) for n in names}
        if isinstance(value, tuple):
            return [plain(item, f"{name}.{index}") for index, item in enumerate(value)]
        return value.item() if isinstance(value, np.generic) else value

    kind = next(name for name, cls in _KINDS.items() if isinstance(model, cls))
    # An earlier servoz would ignore the neighbours, and misjudge every sentence without them.
    version = 2 if isinstance(model, PhoneModel) and model.neighbours else 1
    return pack({"kind": kind, **plain(model, "")}, arrays, version)


def model_from_bytes(data: bytes) -> Model:
    """Raises ModelError for anything but a whole and consistent model."""
    header, arrays = unpack(data)
    try:
        model: Model = _build(_KINDS[header["kind"]], header, arrays)
    except (KeyError, TypeError, OverflowError) as error:
        raise ModelError(f"its header lacks or misstates a field ({error})") from None
    return model


def _build(cls: Any, fields: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    require(isinstance(fields, dict), "its header is out of shape")
    known = [field for field in dataclasses.fields(cls) if field.name in fields]
    return cls(**{f.name: _typed(fields[f.name], str(f.type), arrays) for f in known})


def _typed(value: Any, annotation: str, arrays: dict[str, NDArray[Any]]) -> Any:
    """A header's value as the field's annotation wants it. Anything else is a TypeError."""
    if value is None and annotation.endswith(" | None"):
        return None
    annotation = annotation.removesuffix(" | None")
    if annotation in _PARTS:
        return _build(_PARTS[annotation], value, arrays)
    if annotation.startswith(("Floats", "NDArray")):
        return arrays.pop(value)  # each is used once, so that a small file stays a small job
    if annotation.startswith("tuple[") and type(value) is list:
        item, _, rest = annotation.removeprefix("tuple[").partition(",")
        if "..." in rest or len(value) == 2:
            return tuple(_typed(one, item, arrays) for one in value)
    if annotation == "Mapping[str, float]" and type(value) is dict:
        return {key: _typed(one, "float", arrays) for key, one in value.items()}
    if annotation == "float" and type(value) is int:
        return float(value)
    if type(value).__name__ != annotation:
        raise TypeError(f"expected {annotation}")
    return value
