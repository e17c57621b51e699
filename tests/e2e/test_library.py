"""librpslsig as it is installed, and the Python package over it."""

import re
import socket

import pytest
from support.clock import on_day
from support.config import toml
from support.hsm import PIN, Token
from support.plugin import LIBRARY, offline_trust, sign, signing_table
from support.programs import BIN, BUILD, ROOT, run, sanitizer_runtime
from support.rpki import Rpki, route, rpslsig, verdicts
from support.servers import RsyncServer

pytest_plugins = ["support.plugin_fixtures"]

# Programs are linked against these. A release may add to them, and never takes one away.
EXPORTED = """
    canonicalize sign verify version
    decision_accepted decision_free decision_message decision_text decision_verdict
    error_code error_free error_message
    registry_deadline_ms registry_decide registry_fetch registry_free registry_open registry_policy
    registry_decide_among registry_fetch_among registry_reach registry_roas
    signer_free signer_open text_data text_free text_size validator_free validator_open
    verdict_detail verdict_free verdict_json verdict_reason verdict_status verdict_warnings
"""
SAMPLE = ROOT / "samples/verify.c"
IN_CHILD = """
import os, sys, rpslsig
def in_child(work):
    if (child := os.fork()) == 0:
        print(work(), flush=True)
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
"""


@pytest.fixture
def config(tmp_path, holders, holder):
    path = tmp_path / "rpslsig.toml"
    path.write_text(toml(trust=offline_trust(holders), signing=signing_table(holder)))
    return path


def test_exports_just_the_functions_of_its_header():
    names = {f"rpslsig_{name}" for name in EXPORTED.split()}
    symbols = run("nm", "-D", "--defined-only", "--format=just-symbols", LIBRARY).out.split()
    assert set(symbols) == {f"{name}@@RPSLSIG_1" for name in names} | {"RPSLSIG_1"}
    assert set(re.findall(r"(rpslsig_\w+)\(", (ROOT / "plugin/rpslsig.h").read_text())) == names
    assert "soname: [librpslsig.so.1]" in run("readelf", "-d", LIBRARY, env={"LC_ALL": "C"}).out


def build_with_pkg_config(folder, prefix, flags):
    (found,) = prefix.glob("**/pkgconfig")
    words = run("pkg-config", "--cflags", "--libs", "rpslsig", env={"PKG_CONFIG_PATH": found}).out
    run("cc", *flags, SAMPLE, *words.split(), f"-Wl,-rpath,{found.parent}", "-o", folder / "verify")


def build_with_cmake(folder, prefix, flags):
    (folder / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(sample C)\n"
        f"find_package(rpslsig 0.1 REQUIRED)\nadd_executable(verify {SAMPLE})\n"
        "target_link_libraries(verify rpslsig::rpslsig)\n"
    )
    settings = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_C_FLAGS={' '.join(flags)}"]
    run("cmake", "-G", "Ninja", *settings, ".", cwd=folder)
    run("cmake", "--build", folder)


@pytest.mark.parametrize("build", [build_with_pkg_config, build_with_cmake])
def test_the_sample_builds_against_the_installed_copy(build, tmp_path, config, holder):
    prefix = tmp_path / "prefix"
    run("cmake", "--install", BUILD / "plugin", "--prefix", prefix, "--component", "library")
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    build(tmp_path, prefix, flags + (["-fsanitize=address"] if sanitizer_runtime() else []))
    program, signed = tmp_path / "verify", sign(route(), *holder)
    assert str(prefix) in run("ldd", program).out
    assert run(program, config, stdin=signed).out == "valid\n"
    altered = signed.replace("AS64496", "AS64497")
    assert run(program, config, stdin=altered, code=1).out.startswith("bad-signature: ")
    assert "absent.toml" in run(program, "absent.toml", stdin=signed, code=2).err


def test_scripts_sign_verify_and_canonicalize(installation, config, holders):
    script = """
import sys, rpslsig
config, text = sys.argv[1:]
signed = rpslsig.sign(text, config)
verdict = rpslsig.verify(signed, config)
assert verdict and (verdict.object_class, verdict.key) == ("route", "192.0.2.0/24 AS64496")
assert verdict.signatures[0].certificate.startswith("rsync://") and verdict.source == "TEST"
altered = rpslsig.verify(signed.replace("AS64496", "AS1").encode(), config)
assert not altered and (altered.status, altered.reason) == ("invalid", "bad-signature")
assert not rpslsig.verify(text, config)
assert b"descr: caf\\xe9\\n" in rpslsig.sign(text.encode("latin-1"), config)
print(signed + rpslsig.canonicalize(signed).decode(), end="")
"""
    text = "# Ours\n" + route(extra="descr: café\n")
    signed, canonical = installation.script(script, config, text).out.split("\n\n")
    assert signed.startswith(text.rstrip())
    assert holders.verify(signed) == ["valid"]
    assert canonical == rpslsig("canon", stdin=signed).out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("verify('', config)", "ObjectError: the text holds no RPSL object"),
        ("sign('person: A', config)", "ObjectError: unsupported-class"),
        ("sign('route: 10.0.0.1/8\\norigin: AS1', config)", "ObjectError: malformed-object"),
        ("canonicalize('person: A')", "ObjectError: objects of this class"),
        ("Validator(config + '.absent')", "ConfigError: "),
        ("Validator(config + '\\0')", "ConfigError: "),
    ],
)
def test_scripts_get_errors_as_exceptions(installation, config, call, message):
    script = f"import sys, rpslsig; config = sys.argv[1]; rpslsig.{call}"
    assert message in installation.script(script, config, code=1).err


def test_an_openssl_without_digests_is_an_error_and_no_abort(installation, config, tmp_path):
    bare = tmp_path / "openssl.cnf"
    bare.write_text("openssl_conf = a\n[a]\nproviders = b\n[b]\nbase = c\n[c]\nactivate = 1\n")
    script = "import sys, rpslsig; rpslsig.Validator(sys.argv[1])"
    result = installation.script(script, config, env={"OPENSSL_CONF": bare}, code=1)
    assert "OpenSSL has no SHA256" in result.err


@pytest.mark.parametrize("scheme", ["http", "rsync"])
def test_a_child_forked_during_a_fetch_fetches_for_itself(installation, tmp_path, scheme):
    script = f"""{IN_CHILD}
validator, (stalled, good) = rpslsig.Validator(sys.argv[1]), sys.argv[2:]
print(validator.verify(stalled, timeout=0.3).detail, flush=True)
in_child(lambda: validator.verify(good).status)
print(validator.verify(good).status, validator.verify(stalled, timeout=0).status)
"""
    with RsyncServer(tmp_path) as rsync, socket.create_server(("127.0.0.1", 0)) as silent:
        rpki = Rpki(tmp_path / "rpki", url=rsync.url)
        rsync.root = rpki.tree / rsync.authority / "repo"
        rsync.start()
        flags = rpki.issue()
        slow = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/a/slow.cer"
        stalled = sign(route(), *flags[:-1], slow)
        trust = {"tal": rpki.tal, "allow_private": True, "fetch_timeout": "30m"}
        config = tmp_path / "rpslsig.toml"
        config.write_text(toml(trust=trust | {"cache": "cache"}))
        result = installation.script(script, config, stalled, sign(route(), *flags), timeout=200)
    waiting, *rest = result.out.splitlines()
    assert "still being fetched" in waiting
    assert rest == ["valid", "valid unverifiable"]


def test_a_child_signs_with_the_token_that_its_parent_opened(
    installation, tmp_path, holders, holder
):
    token, config = Token(tmp_path / "token"), tmp_path / "rpslsig.toml"
    config.write_text(toml(signing=signing_table(holder) | {"key": token.add(holder[1])}))
    script = f"""{IN_CHILD}
signer = rpslsig.Signer(sys.argv[1])
print(signer.sign(sys.argv[2]), flush=True)
in_child(lambda: signer.sign(sys.argv[2]))
print(signer.sign(sys.argv[2]))
"""
    result = installation.script(
        script, config, route(), env=token.env | {"RPSLSIG_PASSPHRASE": PIN}
    )
    assert holders.verify(result.out) == ["valid"] * 3


def test_a_signer_publishes_for_a_stale_ca(installation, holders, tmp_path):
    rpki = holders.copy(tmp_path / "rpki")
    rpslsig("ca", "publish", rpki.anchor, env=on_day(8))
    config = tmp_path / "rpslsig.toml"
    config.write_text(toml(trust=offline_trust(rpki), signing={"ca": rpki.ca}))
    script = "import rpslsig, sys; config, text = sys.argv[1:]\n"
    script += "print(rpslsig.verify(rpslsig.sign(text, config), config).status)"
    env = on_day(8, installation.env)
    assert installation.script(script, config, route(), env=env).out == "valid\n"


def test_a_running_signer_follows_a_renewal_and_a_key_roll(installation, holders, tmp_path):
    rpki = holders.copy(tmp_path / "rpki")
    rpslsig("ca", "renew", rpki.ca, "--resources", "192.0.2.0/24")
    config = tmp_path / "rpslsig.toml"
    config.write_text(toml(signing={"ca": rpki.ca}))
    script = """
import os, rpslsig, subprocess, sys
config, program, ca, held, gained = sys.argv[1:]
signer = rpslsig.Signer(config)
print(signer.sign(held))
for words in (["renew", ca, "--resources", "192.0.2.0/23"], ["roll", ca, "--now"]):
    subprocess.run([program, "ca", *words], check=True, env={})
os.environ["FAKETIME"] = "+1d"
print(signer.sign(held), signer.sign(gained), sep="")
"""
    env = on_day(0, installation.env) | {"FAKETIME_NO_CACHE": 1}
    del env["FAKETIME_CACHE_DURATION"]
    arguments = [config, BIN / "rpslsig", rpki.ca, route(), route("192.0.3.0/24")]
    signed = installation.script(script, *arguments, env=env).out
    assert verdicts(signed, *rpki.trust, env=on_day(1)) == ["valid"] * 3
