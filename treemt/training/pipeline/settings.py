"""Divides a config among the stages, so that a setting makes only the stages that read it stale."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from treemt.config import Config
from treemt.model.stored import fitted, open_model, store_fitted

Tables = dict[str, dict[str, Any]]

_SECTIONS = {
    "extract": ("extract",),
    "train": ("text", "extract", "train", "weights", "features"),
    "tune": ("tune", "decode"),
}
# Naming a default changes nothing in these. In the others it can override the extraction's value.
_FROM_DEFAULTS = ("train", "tune", "decode")


def stage_settings(tables: Mapping[str, Any], stage: str) -> Tables:
    """The sections that extract, train or tune reads, alike for all configs that mean the same."""
    defaults, own = asdict(Config()), {}
    for section in _SECTIONS[stage]:
        values, usual = {}, defaults.get(section, {})
        for key, value in sorted(tables.get(section, {}).items()):
            if section == "weights" or isinstance(usual.get(key), float):
                value = float(value)
            if section not in _FROM_DEFAULTS or value != usual[key]:
                values[key] = sorted(value) if isinstance(value, list) else value
        if values:
            own[section] = values
    return own


def keep_later_settings(model: Path, tables: Mapping[str, Any]) -> None:
    """Puts [tune] and [decode] into a trained model, so that a change to them trains nothing."""
    later = stage_settings(tables, "tune")
    if fitted(open_model(model)).get("settings", {}) != later:
        store_fitted(model, "settings", later)
