import pytest

import gaugecast


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as a file, and reads it."""

    def save_and_read(content, file="gauge.csv", **options):
        path = tmp_path / file
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gaugecast.read(path, **options)

    return save_and_read
