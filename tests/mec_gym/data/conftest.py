import itertools

import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file and return its path."""
    numbers = itertools.count()

    def write(content, name="data.csv"):
        path = tmp_path / f"{next(numbers)}-{name}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def track():
    """One device's samples as rows of time, x, y."""

    def track(trace, name):
        k = trace.ids.index(name)
        rows = range(trace.offsets[k], trace.offsets[k + 1])
        return [(trace.time_s[row], *trace.xy[row]) for row in rows]

    return track


@pytest.fixture
def folder(tmp_path):
    """Write named files to a new folder and return its path."""
    numbers = itertools.count()

    def folder(files):
        root = tmp_path / f"folder-{next(numbers)}"
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return root

    return folder
