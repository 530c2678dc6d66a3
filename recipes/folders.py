"""The folders that the recipes share: of models, one for each language, of speech and of work."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path

from controller.speech.acoustics import load_model
from models.acoustic import PhoneModel
from models.phones import LANGUAGE_PHONES
from models.storage import save_model, shipped_model

SHIPPED = shipped_model("en").parent


def read_models(folder: Path) -> dict[str, PhoneModel]:
    models = {name: load_model(folder / shipped_model(name).name) for name in LANGUAGE_PHONES}
    return {name: model for name, model in models.items() if isinstance(model, PhoneModel)}


def write_models(models: Mapping[str, PhoneModel], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for language, model in models.items():
        save_model(model, folder / shipped_model(language).name)


def fitting_parser(description: str | None) -> argparse.ArgumentParser:
    """For a recipe that fits weights to what `recipes.build` has gathered."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--speech", type=Path, required=True, help="the folder of the lists")
    parser.add_argument("--work", type=Path, required=True, help="as recipes.build left it")
    return parser
