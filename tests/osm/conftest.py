import pytest
from osm.sketch import Sketch


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path)
