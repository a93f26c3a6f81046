"""Imports run down the layers, and the lower two know nothing of Ray."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["cluster", "workers", "tasks", "datasets"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_itself_and_below(layer):
    source = "\n".join(file.read_text() for file in (ROOT / layer).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) formicary\.(\w+)", source, re.MULTILINE))
    assert layer in imported
    assert imported <= set(LAYERS[LAYERS.index(layer) :])
    assert bool(re.search(r"^\s*(from|import) ray\b", source, re.MULTILINE)) == (layer in LAYERS[:2])
