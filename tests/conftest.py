import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def public_data():
    """The folder of other projects' example files, which this repository does not hold."""
    folder = Path(os.environ.get("PSAT_PUBLIC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("public example files are absent; set PSAT_PUBLIC_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def reference():
    """The folder of independently computed answers."""
    return ROOT / "tests" / "reference"
