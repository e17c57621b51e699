"""Fixtures for the tests of `rpslsig submit`, which load them with `pytest_plugins`."""

import pytest

from support.holder import Holder, served_rpki
from support.plugin import offline_trust
from support.ripe_api import RipeApi


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with served_rpki(tmp_path_factory.mktemp("rpki")) as rpki:
        yield rpki


@pytest.fixture
def ripe(tmp_path):
    with RipeApi(tmp_path / "registry.json") as api:
        yield api


@pytest.fixture
def member(served, ripe, tmp_path):
    """A holder with a CA of its own who submits to `ripe`. To be quick, it fetches nothing."""
    holder = Holder(tmp_path, served.copy(tmp_path / "rpki"), ripe.url, api="ripe")
    holder.trust = offline_trust(holder.rpki)
    return holder
