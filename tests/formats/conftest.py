import pytest
from gnuradio import spsa


@pytest.fixture
def saved(tmp_path):
    def save(content, name="log.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else bytes(content))
        return path

    return save


@pytest.fixture
def read(saved):
    """Read a log with this content, under a name that says nothing of its format."""
    return lambda content, **options: spsa.read_motion(saved(content), spsa.LogOptions(**options))
