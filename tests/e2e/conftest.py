import contextlib

import pytest
from support.irrd_site import Site
from support.programs import REAL
from support.world import Template


@pytest.fixture(scope="session")
def real():
    """The folder of other people's data, which is kept beside the project."""
    if not REAL.is_dir():
        pytest.skip("../shared/real is absent")
    return REAL


@pytest.fixture(scope="session")
def shared_site():
    with Site() as site:
        yield site


@pytest.fixture(scope="module")
def irrd_site(shared_site):
    """Stops a file's instances after its last test."""
    yield shared_site
    shared_site.stop_instances()


@pytest.fixture(scope="module")
def world_template(tmp_path_factory):
    """What each `world` of a file is a copy of."""
    with contextlib.ExitStack() as stack:
        yield Template(tmp_path_factory.mktemp("template"), stack)


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_collection_modifyitems(items):
    """Starts with the files that run IRRd, then those that read real data. They take longest, and
    would leave a core idle at the end."""
    irrd = {item.path for item in items if "irrd_site" in item.fixturenames}
    real = {item.path for item in items if "real" in item.fixturenames}
    items.sort(key=lambda item: (item.path not in irrd, item.path not in real))


def pytest_make_parametrize_id(val, argname):
    """Keeps data out of the tests' names. Each worker collects the tests by itself and all must
    find the same names, but bytes often hold a time or a fresh key, as gzip's header does."""
    return argname if isinstance(val, bytes) else None
