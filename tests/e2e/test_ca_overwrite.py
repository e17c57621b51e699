"""Nothing replaces a published CRL with one that revokes less."""

import shutil

import pytest
from support.rpki import EVERYTHING, Rpki, route, rpslsig

URL = "rsync://rpki.example.net/repo/"
TAKEN = "the key already belongs to"
BEHIND = "journal does not know of"


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    rpki = Rpki(tmp_path_factory.mktemp("rpki"))
    rpki.signed = "".join(
        rpslsig("sign", "--ca", ca, stdin=route()).out for ca in (rpki.anchor, rpki.ca)
    )
    shutil.copytree(rpki.ca, rpki.folder / "ca-backup")
    for ca in (rpki.anchor, rpki.ca):
        rpslsig("ca", "revoke", ca, "-", stdin=rpki.signed)
    return rpki


@pytest.fixture
def rpki(template, tmp_path):
    return template.copy(tmp_path / "rpki")


def refused(rpki, *arguments, **options):
    """The message of a command that leaves the tree as it was."""

    def files():
        return {file: file.read_bytes() for file in rpki.tree.rglob("*") if file.is_file()}

    before = files()
    err = rpslsig("ca", *arguments, code=2, **options).err
    assert files() == before
    return err


@pytest.mark.parametrize("owner", ["anchor", "ca"])
def test_init_refuses_a_live_key(rpki, tmp_path, owner):
    key = rpki.folder / owner / "ca.key"
    init = ["init", tmp_path / "new", "--resources", EVERYTHING, "--key"]
    assert TAKEN in refused(rpki, *init, key, "--url", URL)
    key = shutil.copy(key, tmp_path / "elsewhere.key")
    for url in (URL, "rsync://other.example.net/deeper/down/"):
        assert TAKEN in refused(rpki, *init, key, "--url", url, "--tree", rpki.tree)
    for parent in (rpki.anchor, rpki.ca):
        assert TAKEN in refused(rpki, *init, key, "--parent", parent)
    assert rpki.verify(rpki.signed) == ["revoked"] * 2


def test_so_does_an_init_that_is_taken_up_again(rpki, tmp_path):
    """It was interrupted, and its key has since become another folder's."""
    new, key = tmp_path / "new", shutil.copy(rpki.ca / "ca.key", tmp_path / "elsewhere.key")
    new.mkdir()
    (new / "unfinished").write_text(rpki.setting("crl_url").split("/")[-2])
    (new / "journal").touch()
    init = ["init", new, "--resources", EVERYTHING, "--key", key, "--parent", rpki.anchor]
    assert TAKEN in refused(rpki, *init)
    shutil.copy(rpki.ca / "ca.cer", new)
    assert BEHIND in refused(rpki, *init)
    rpslsig("ca", "publish", rpki.anchor)
    rpslsig("cert", *rpki.trust, rpki.ca / "ca.cer")


@pytest.mark.parametrize("missing", [None, "mft", "crl"])
def test_a_restored_folder_does_not_publish(rpki, tmp_path, missing):
    backup = rpki.folder / "ca-backup"
    if missing:
        rpki.file(rpki.setting("crl_url")).with_suffix(f".{missing}").unlink()
    assert BEHIND in refused(rpki, "publish", backup)
    assert BEHIND in refused(rpki, "revoke", backup, "-", stdin=rpki.signed)
    assert BEHIND in refused(rpki, "init", tmp_path / "new", "--parent", backup, "--resources=AS1")
    rpslsig("ca", "publish", rpki.ca)
    assert rpki.verify(rpki.signed) == ["revoked"] * 2


def test_nor_does_a_copy_that_has_counted_further_elsewhere(rpki):
    backup, aside = rpki.folder / "ca-backup", rpki.folder / "aside"
    rpki.tree.rename(aside)
    for _ in range(2):
        rpslsig("ca", "publish", backup)
    shutil.rmtree(rpki.tree)
    aside.rename(rpki.tree)
    assert BEHIND in refused(rpki, "publish", backup)


def test_an_old_or_damaged_tree_is_mended_by_publishing(rpki):
    point = rpki.file(rpki.setting("crl_url")).parent
    old = {file: file.read_bytes() for file in point.iterdir()}
    for cut in (None, -1):
        rpslsig("ca", "publish", rpki.ca)
        for file, content in old.items():
            file.write_bytes(content[:cut])
    rpslsig("ca", "publish", rpki.ca)
    assert rpki.verify(rpki.signed) == ["revoked"] * 2


def test_an_import_into_the_same_tree_touches_no_crl(rpki, tmp_path):
    flags = ["--cert", rpki.ca / "ca.cer", "--key", rpki.ca / "ca.key", "--tree", rpki.tree]
    flags += ["--cert-url", rpki.setting("certificate_url"), "--ee-url", URL]
    rpslsig("ca", "import", tmp_path / "new", *flags)
    rpslsig("ca", "publish", tmp_path / "new")
    assert rpki.verify(rpki.signed) == ["revoked"] * 2
