"""Reads the fitted weights that are shipped beside the models."""

from __future__ import annotations

import json
from pathlib import Path

from controller.errors import ConfigError


def read_weights(path: Path, *groups: str) -> dict[str, dict[str, float]]:
    """Each group's weights, by the name of their evidence."""
    try:
        stored = json.loads(path.read_bytes())
        return {group: {k: float(v) for k, v in stored[group].items()} for group in groups}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise ConfigError(f"{path}: it is missing or damaged. Install servoz again.") from None
