import pytest

from msopt import data


@pytest.fixture(scope="session")
def nile():
    return data.example("nile")


@pytest.fixture(scope="session")
def us():
    return data.example("us")


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder: write("a.csv", text)."""

    def save(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save
