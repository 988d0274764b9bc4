import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# The tests are of compiled code, also in the processes that they start, unless one says otherwise.
os.environ["MALLOWRANK_INTERPRET_SECONDS"] = "0"


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A background job ignores Ctrl-C, and so would the processes that the tests start."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def real_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MALLOWRANK_TEST_DATA", default))
    if not (folder / "kemeny.tsv").exists():
        pytest.skip("the real data is not here: point MALLOWRANK_TEST_DATA at its folder")
    return folder.resolve()
