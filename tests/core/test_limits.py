"""What cannot fit is refused before it is built."""

import tracemalloc

import pytest

import msopt


def refused(match, call, *arguments, **keywords):
    """The most memory, in megabytes, that a call takes before it is refused."""
    tracemalloc.start()
    try:
        with pytest.raises(msopt.InputError, match=match):
            call(*arguments, **keywords)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_dynare_file_of_blank_lines():
    assert refused("more lines", msopt.loads, "\n" * 7_999_999, "blank.mod") < 100
