import pytest
from slurm.cluster import running_cluster

from pregel.compile.cache.machine_code import cache_folder


def pytest_collection_modifyitems(config, items):
    # A default -m in pyproject.toml would not do, since any -m on the command line replaces it.
    if "slurm" not in config.getoption("markexpr"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slurm")])
        items[:] = [item for item in items if not item.get_closest_marker("slurm")]


@pytest.fixture(scope="session")
def daemons(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.fixture
def cluster(daemons, tmp_path, monkeypatch):
    """The cluster with no jobs, and an empty working folder that is also the home, so that no .bashrc is read."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREGEL_CACHE_DIR", str(cache_folder()))
    monkeypatch.setenv("HOME", str(tmp_path))
    yield daemons
    daemons.run("scancel --partition=all")
    daemons.wait_until_idle()
