"""Access to the published instances, which are not part of the project."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("DCKP_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def published_data():
    """A folder with ``samples/``, ``best-known.csv`` and one ``FAMILY.tar.xz`` per family."""
    if not (DATA / "samples").is_dir():
        pytest.skip("the published instances are absent; set DCKP_DATA to their folder")
    return DATA
