import pytest


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file of that name, and return its path."""

    def saved(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved
