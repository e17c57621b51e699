"""A cache that is damaged, full or being written when the process is killed."""

import contextlib
import os
import shutil

import pytest
from support.faults import NO_SPACE, bound_by_modes, full_disks, kills
from support.programs import BIN, run
from support.world import World


@pytest.fixture(scope="module")
def shared_world(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        world = World(tmp_path_factory.mktemp("world"), stack)
        # With the rest in a local tree, a run has no CRL to fetch.
        tree = world.folder / "tree"
        shutil.copytree(world.rpki.tree, tree, ignore=shutil.ignore_patterns("*-ee"))
        (world.rsync.root / "signer.cer").write_bytes(world.der)
        world.trust += ["--repo", tree]
        world.text = world.signed() + world.signed(world.rsync.url + "signer.cer")
        world.text += world.naming([world.web.url + "missing.cer"])
        yield world


@pytest.fixture
def world(shared_world):
    shutil.rmtree(shared_world.cache, ignore_errors=True)
    shared_world.cache.mkdir()
    return shared_world


def check_recovers(world):
    """The verdicts are right, and the cache then has all that they need."""
    assert world.verify(world.text) == ["valid", "valid", "fetch-failed"]
    assert world.verify(world.text, "--offline") == ["valid", "valid", "fetch-failed"]
    editions = [file for file in world.cache.glob("v1/editions/*/*") if file.is_file()]
    assert [file.stat().st_size > 1000 for file in editions] == [True] * 3


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def swap_kind(path):
    if path.is_dir():
        shutil.rmtree(path)
        path.write_text("x")
    else:
        path.unlink()
        (path / "inner").mkdir(parents=True)


ENTRIES = "v1/*/*/*"
DAMAGE = {
    "cut off": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "flipped": flip,
    "emptied": lambda path: path.write_bytes(b""),
    "grown": lambda path: os.truncate(path, 1 << 32),
    "a folder": swap_kind,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_files_count_as_missing_and_are_replaced(world, damage):
    check_recovers(world)
    files = [*world.cache.glob(ENTRIES), world.cache / "v1/size"]
    assert {file.parts[-3] for file in files[:-1]} == {"files", "failures", "editions"}
    for file in files:
        DAMAGE[damage](file)
    assert world.verify(world.text, "--offline") == ["fetch-failed"] * 3
    check_recovers(world)


@pytest.mark.parametrize("folders", ["v1/*/", "v1/*/*/"])
def test_so_are_files_where_folders_belong(world, folders):
    check_recovers(world)
    for folder in [path for path in world.cache.glob(folders) if path.is_dir()]:
        swap_kind(folder)
    check_recovers(world)


@pytest.mark.parametrize(
    ("paths", "code", "message"),
    [
        ("v1/*/*", 1, "warning: cannot write to the cache"),
        ("v1/size", 1, "warning: cannot write to the cache"),
        ("v1/tmp", 2, "Permission denied; name another with --cache"),
    ],
)
def test_an_unwritable_cache_is_named(world, paths, code, message):
    check_recovers(world)
    command = [*bound_by_modes(), BIN / "rpslsig", "verify", *world.trust, "--refresh=0"]
    for path in world.cache.glob(paths):
        path.chmod(0o500)
    result = run(*command, stdin=world.text, code=None)
    for path in world.cache.glob(paths):
        path.chmod(0o700)
    assert (result.returncode, message in result.err) == (code, True)
    assert code == 2 or "2 valid" in result.err


def test_a_full_disk_is_named_and_not_held_against_the_server(world):
    command = [BIN / "rpslsig", "verify", *world.trust]
    for result in full_disks(world.cache, *command, stdin=world.text, code=1):
        assert NO_SPACE in result.err
        assert " invalid: " not in result.out
        check_recovers(world)


@pytest.mark.parametrize(
    "options", [{"calls": "linkat,?rename"}, pytest.param({}, marks=pytest.mark.slow)]
)
def test_a_kill_leaves_nothing_that_misleads_the_next_run(world, options):
    command = [BIN / "rpslsig", "verify", *world.trust]
    for _ in kills(world.cache, *command, stdin=world.text, code=1, **options):
        check_recovers(world)
        assert list(world.cache.rglob(".*")) == []
