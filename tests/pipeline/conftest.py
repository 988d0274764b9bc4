import pytest

from runs import SMALL, experiments


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished in-process run. Tests copy it before they change it."""
    home = tmp_path_factory.mktemp("small")
    experiments(home, *SMALL, "workers=0", "report=false", "output_dir=run")
    return home / "run"
