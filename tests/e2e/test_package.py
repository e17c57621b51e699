"""`cmake --install` and the Debian package. tests/booted runs the units under systemd."""

import re
import tomllib

import pytest
from support.helps import PROGRAMS
from support.programs import BUILD, ROOT, run, sanitizer_runtime
from support.rpki import Rpki, rpslsig

SERVICES = [
    "rpslsig-proxy.service",
    "rpslsig-mirror.service",
    "rpslsig-ca-publish@.service",
    "rpslsig-submit@.service",
]
# It names real hosts, so it is only ever checked.
PUBLIC_IRRS = ROOT / "samples/public-irrs.toml"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    # Installing BUILD itself would replace its install_manifest.txt, which root may own.
    for part in ("packaging", "plugin"):
        run("cmake", "--install", BUILD / part, "--prefix", folder)
    return folder


def test_the_installed_programs_run(prefix, tmp_path):
    for program in PROGRAMS:
        assert run(prefix / "bin" / program, "--version").out.startswith(f"{program} ")
    assert "bad-signature" in run(prefix / "bin/rpslsig", "demo", cwd=tmp_path).out


def test_systemd_finds_no_fault_in_the_units(prefix):
    """It also looks for the programs and manual pages that they name."""
    units = prefix / "lib/systemd/system"
    for service in SERVICES:
        assert f"ExecStart={prefix}/bin/rpslsig " in (units / service).read_text()
    names = [str(unit).replace("@.", "@holder.") for unit in sorted(units.iterdir())]
    assert len(names) == 6
    result = run("systemd-analyze", "verify", *names, env={"MANPATH": prefix / "share/man"})
    assert "rpslsig" not in result.out + result.err


@pytest.mark.parametrize("service", SERVICES)
def test_systemd_rates_the_exposure_at_most_2_of_10(service, prefix):
    unit = prefix / "lib/systemd/system" / service.replace("@.", "@holder.")
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_services_configuration_lacks_only_an_upstream(tmp_path):
    file, trust = ROOT / "packaging/proxy.toml", Rpki(tmp_path).trust
    assert "upstream" in rpslsig("proxy", "--check", "--config", file, *trust, code=2).err
    text = re.sub(r"^#(?=\S)", "", file.read_text(), flags=re.M)
    assert tomllib.loads(text)["proxy"]["listen"] == ["127.0.0.1:43"]
    (tmp_path / "proxy.toml").write_text(text)
    rpslsig("proxy", "--check", "--config", tmp_path / "proxy.toml", *trust)


def settings(service):
    text = (ROOT / "packaging/systemd" / service).read_text()
    return set(re.findall(r"^\w+=.*", text.partition("[Service]")[2], re.M))


def test_the_mirror_is_confined_like_the_proxy_but_for_its_store():
    proxy = {re.sub(r"(?<=[/-])proxy\b", "mirror", line) for line in settings(SERVICES[0])}
    store = {"StateDirectory=rpslsig/mirror", "StateDirectoryMode=0700"}
    store |= {"ReadWritePaths=-/var/lib/rpslsig-feed"}
    assert settings("rpslsig-mirror.service") == proxy | store


def test_submit_is_confined_like_publishing_but_for_the_network():
    publish, submit = settings("rpslsig-ca-publish@.service"), settings("rpslsig-submit@.service")
    differing = {line.partition("=")[0] for line in publish ^ submit}
    assert differing == {
        "ExecStart",
        "TimeoutStartSec",
        "PrivateNetwork",
        "RestrictAddressFamilies",
    }


def test_the_public_irrs_use_the_units_folders_and_leave_the_proxys_port():
    tables, unit = tomllib.loads(PUBLIC_IRRS.read_text()), settings("rpslsig-mirror.service")
    assert tables["mirror"]["store"].replace("/var/lib/", "StateDirectory=") in unit
    assert tables["trust"]["cache"].replace("/var/cache/", "CacheDirectory=") in unit
    assert tables["proxy"]["listen"] == ["127.0.0.1:4343"]


@pytest.mark.parametrize("switched_on", [False, True], ids=["as it comes", "with all switched on"])
def test_check_accepts_the_public_irrs(switched_on, tmp_path):
    text = PUBLIC_IRRS.read_text().replace('"/var/', f'"{tmp_path}/var/')
    text = text.replace('"/etc/tals"', f'"{Rpki(tmp_path).tal}"')
    if switched_on:
        text = re.sub(r"^#(?=\S)", "", text, flags=re.M)
        text = re.sub(r'(?s)(?<=\nname = "RIPE"\n).*?(?=\nnrtm4 =)', "", text)
        key = run("openssl", "ecparam", "-genkey", "-name", "prime256v1").out
        run("openssl", "pkey", "-pubout", "-out", tmp_path / "ripe-nrtmv4.pem", stdin=key)
    sources = {source["name"]: source for source in tomllib.loads(text)["mirror"]["sources"]}
    assert ("nrtm4" in sources["RIPE"], "JPIRR" in sources) == (switched_on, switched_on)
    (tmp_path / "mirror.toml").write_text(text)
    assert "is good" in rpslsig("check", tmp_path / "mirror.toml").err
    assert not (tmp_path / "var").exists()


def man(prefix, name):
    env = {"MANPATH": prefix / "share/man", "MANWIDTH": 80, "LC_ALL": "C.UTF-8"}
    shown = run("man", "--warnings", name, env=env)
    assert shown.err == ""
    return " ".join(shown.out.split())


def test_the_stores_manual_page_has_all_of_its_source(prefix):
    page, source = man(prefix, "rpslsig-store"), (ROOT / "docs/store.md").read_text()
    source = re.sub(r"\[\w+\.md\]|\]\([^)]*\)|```toml", " ", source)
    assert set(re.findall(r"\w+", source)) <= set(re.findall(r"\w+", page))
    assert "Exit 1 if a source failed" in page
    assert not re.search(r"`|\]\(|\| ", page)


@pytest.mark.parametrize("command", ["sync", "status", "export"])
def test_a_mirror_commands_page_leads_to_the_store_and_the_configuration(command, prefix):
    assert "rpslsig.toml(5), rpslsig-store(7)" in man(prefix, f"rpslsig-mirror-{command}")


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    return run(ROOT / "packaging/make-deb", BUILD, tmp_path_factory.mktemp("deb")).out.strip()


class TestDebianPackage:
    # Only a release is ever packed.
    __test__ = not sanitizer_runtime()

    def test_lintian_has_no_error_and_no_warning(self, deb):
        run("lintian", "--no-cfg", "--fail-on", "error,warning", deb)

    def test_has_every_part(self, deb):
        listing = run("dpkg-deb", "--contents", deb).out
        for part in [
            *(f"usr/bin/{program}" for program in PROGRAMS),
            *(f"lib/systemd/system/{service}" for service in SERVICES),
            "lib/systemd/system/rpslsig-ca-publish@.timer",
            "lib/systemd/system/rpslsig-submit@.timer",
            "usr/include/rpslsig.h",
            "usr/lib/librpslsig.so.1 ",
            "usr/lib/pkgconfig/rpslsig.pc",
            f"usr/lib/rpslsig/{next(BUILD.glob('dist/*.whl')).name}",
            "usr/share/man/man1/rpslsig-ca-init.1.gz",
            "usr/share/man/man5/rpslsig.toml.5.gz",
            "usr/share/man/man7/rpslsig-store.7.gz",
            "usr/share/bash-completion/completions/docsig",
            "usr/share/zsh/vendor-completions/_docsig",
            "usr/share/fish/vendor_completions.d/docsig.fish",
            "usr/share/doc/rpslsig/samples/plugin.toml\n",
            "usr/share/doc/rpslsig/samples/public-irrs.toml\n",
            "usr/share/doc/rpslsig/docs/proxy.md\n",
        ]:
            assert f" ./{part}" in listing
        conffiles = run("dpkg-deb", "--info", deb, "conffiles").out.split()
        assert conffiles == ["/etc/rpslsig/mirror.toml", "/etc/rpslsig/proxy.toml"]

    def test_the_mirrors_configuration_is_the_sample(self, deb, tmp_path):
        run("dpkg-deb", "--extract", deb, tmp_path)
        assert (tmp_path / "etc/rpslsig/mirror.toml").read_text() == PUBLIC_IRRS.read_text()

    def test_depends_on_debians_own_libraries(self, deb):
        """A private copy of one would miss Debian's security updates."""
        depends = set(re.findall(r"(?:^|, )([^ ,\n]+)", run("dpkg-deb", "-f", deb, "Depends").out))
        libraries = {"libcurl4", "libssl3", "libqpdf29", "libabsl20220623", "libre2-9"}
        assert {
            *libraries,
            "libmicrohttpd12",
            "libsqlite3-0",
            "libtomlplusplus3",
            "rsync",
        } <= depends
        needed = run("readelf", "-d", BUILD / "bin/rpslsig").out
        assert all(f"[{name}" in needed for name in ("libcurl.", "libre2.", "libabsl_strings."))
