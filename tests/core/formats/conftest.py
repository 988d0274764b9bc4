import argparse
import io
import shlex

import pytest

import mallowrank as mr
from mallowrank.cli._reading_flags import add_reading_flags, reading_options


@pytest.fixture(scope="session")
def read_with():
    """Read text, bytes or a path with the command's flags."""
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)

    def read(source, flags=""):
        source = source.encode() if isinstance(source, str) else source
        options = reading_options(parser.parse_args(["-", *shlex.split(flags)]))
        return mr.read(io.BytesIO(source) if isinstance(source, bytes) else source, **options)

    return read
