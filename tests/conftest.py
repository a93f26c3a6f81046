from pathlib import Path
from types import SimpleNamespace

import pytest

import formicary as fm
from formicary.cli.main import run


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmark graphs beside the checkout. Tests that ask for it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public benchmark data is not here")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return invoke


@pytest.fixture(scope="session")
def cluster():
    """Two workers on a private Ray, shared by all tests. It starts again if a test had to stop it."""
    with fm.connect(config={}, workers=2) as shared:
        yield shared
