"""`cmake --install` and the Debian package. tests/booted runs the units under systemd."""

import re
import tomllib

import pytest
from support.helps import PROGRAMS
from support.programs import BUILD, ROOT, run, sanitizer_runtime
from support.rpki import Rpki, rpslsig

SERVICES = ["rpslsig-proxy.service", "rpslsig-ca-publish@.service"]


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
    assert len(names) == 3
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
            "usr/include/rpslsig.h",
            "usr/lib/librpslsig.so.1 ",
            "usr/lib/pkgconfig/rpslsig.pc",
            f"usr/lib/rpslsig/{next(BUILD.glob('dist/*.whl')).name}",
            "usr/share/man/man1/rpslsig-ca-init.1.gz",
            "usr/share/man/man5/rpslsig.toml.5.gz",
            "usr/share/bash-completion/completions/docsig",
            "usr/share/zsh/vendor-completions/_docsig",
            "usr/share/fish/vendor_completions.d/docsig.fish",
            "usr/share/doc/rpslsig/samples/plugin.toml\n",
            "usr/share/doc/rpslsig/docs/proxy.md\n",
        ]:
            assert f" ./{part}" in listing
        assert run("dpkg-deb", "--info", deb, "conffiles").out == "/etc/rpslsig/proxy.toml\n"

    def test_depends_on_debians_own_libraries(self, deb):
        """A private copy of one would miss Debian's security updates."""
        depends = set(re.findall(r"(?:^|, )([^ ,\n]+)", run("dpkg-deb", "-f", deb, "Depends").out))
        libraries = {"libcurl4", "libssl3", "libqpdf29", "libabsl20220623", "libre2-9"}
        assert {*libraries, "libmicrohttpd12", "libtomlplusplus3", "rsync"} <= depends
        needed = run("readelf", "-d", BUILD / "bin/rpslsig").out
        assert all(f"[{name}" in needed for name in ("libcurl.", "libre2.", "libabsl_strings."))
