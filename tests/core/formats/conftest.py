import argparse
import io
import re
import shlex
import warnings

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.cli.arguments._reading_flags import add_reading_flags, reading_options


def assert_same(one, other):
    assert one.items == other.items
    if isinstance(one, mr.Rankings):
        assert (one.orders, one.unranked) == (other.orders, other.unranked)
        np.testing.assert_array_equal(one.weights, other.weights)
    else:
        np.testing.assert_array_equal(one.matrix, other.matrix)


@pytest.fixture(scope="session")
def asked(read_with):
    """The question that a reading raises: its words in one line, and the flags that it offers."""

    def ask(source, flags=""):
        with pytest.raises(mr.InputError) as refusal:
            read_with(source, flags)
        message = str(refusal.value)
        if hasattr(refusal.value, "offers"):  # The first line may hold a long path.
            assert max(map(len, message.splitlines()[1:]), default=0) <= 80
        offers = re.findall(r"^\(\d\) `(.*?)`", message.replace("\\\n", ""), re.MULTILINE)
        return " ".join(message.split()), [shlex.join(shlex.split(flags)) for flags in offers]

    return ask


@pytest.fixture(scope="session")
def read_with():
    """Read text, bytes or a path with the command's flags.

    Every sample also shows that the flags which the reader reports give the same data.
    """
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)

    def read_once(source, flags):
        options = reading_options(parser.parse_args(["-", *shlex.split(flags)]))
        return mr.read(io.BytesIO(source) if isinstance(source, bytes) else source, **options)

    def read(source, flags=""):
        source = source.encode() if isinstance(source, str) else source
        data = read_once(source, flags)
        with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
            assert_same(data, read_once(source, data.reading.flags))
        return data

    return read
