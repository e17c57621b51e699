"""One World for all the tests of a file, or one for a single test."""

import contextlib
import shutil

import pytest

from support.world import World


@pytest.fixture(scope="module", name="shared_world")
def shared_world_fixture(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield World(tmp_path_factory.mktemp("world"), stack)


@pytest.fixture(name="site")
def site_fixture(shared_world):
    """For a test that only adds files and routes. The cache is empty."""
    shutil.rmtree(shared_world.cache, ignore_errors=True)
    shared_world.web.requests.clear()
    return shared_world


@pytest.fixture(name="world")
def world_fixture(world_template, tmp_path):
    """For a test that changes the CA or stops a server."""
    with contextlib.ExitStack() as stack:
        yield World(tmp_path, stack, world_template)
