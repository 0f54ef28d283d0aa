import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def among_samples(tmp_path, monkeypatch):
    """Each test runs in a folder with its own copy of the samples."""
    shutil.copytree(Path(__file__).with_name("samples"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def saved():
    """Save lines of text, with "/" between spaces for a line break, and give the path."""

    def save(text, name="table.csv"):
        Path(name).write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return name

    return save
