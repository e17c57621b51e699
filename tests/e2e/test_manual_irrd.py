"""The pages whose commands need the plugin or a registry, run as test_manual.py runs the others."""

import gzip
import shlex

import pytest
from support.config import toml
from support.irrd import MAINTAINER, PASSWORD, Irrd
from support.manual import script, shell
from support.plugin import Installation, add_maintainer, offline_trust, sign, stored
from support.programs import BUILD, ROOT, sanitizer_runtime
from support.proxy import await_lists
from support.rpki import route, rpslsig, verdicts
from support.servers import free_port

pytest_plugins = ["support.plugin_fixtures"]


@pytest.fixture
def checkout(tmp_path):
    """A folder that looks like the project's, once it is built."""
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    (tmp_path / "build").symlink_to(BUILD)
    return tmp_path


def trust_flags(rpki):
    return " ".join(map(str, rpki.trust))


def python_of(installation):
    """The command that runs its interpreter, with ASan if the library needs that."""
    variables = [f"{name}={value}" for name, value in installation.env.items()]
    return shlex.join(["env", *variables, str(installation.python)])


def test_the_resource_holders_guide(installation, irrd_site, holders, tmp_path):
    settings = toml(trust=offline_trust(holders), policy={"default": "annotate"})
    irrd = installation.registry(irrd_site, settings, names=["EXAMPLE"])
    (tmp_path / "password").write_text(PASSWORD + "\n")
    stand_ins = {
        "-h irr.example.net": f"-h 127.0.0.1 -p {irrd.port}",
        "https://irr.example.net": irrd.url,
    }
    text = script("docs/guide-resource-holder.md", {"rpsl": "cat >route.rpsl"}, stand_ins)
    assert shell(text, tmp_path).out.count("route 192.0.2.0/24 AS64496: valid") == 2
    irrd.stop()


def test_the_operators_guide(irrd_site, holders, holder, checkout):
    venv = Installation(checkout / "venv")
    venv.pip("uninstall", "--yes", "rpslsig")
    irrd = venv.irrd(irrd_site, "", sources={"EXAMPLE": Irrd.authoritative()})
    config, ca = irrd.folder / "rpslsig.toml", checkout / "registry-ca"
    (checkout / "example.db.gz").write_bytes(gzip.compress(sign(route(), *holder).encode()))
    stand_ins = {
        "scripts/build\n": "",
        "/home/irrd/irrd-venv/bin/pip install": f"{venv.python} -m pip install --no-index",
        "/home/irrd/irrd-venv/bin/pip uninstall": f"{venv.python} -m pip uninstall --yes",
        "/home/irrd/irrd-venv/bin/": f"{python_of(venv)} {venv.bin}/",
        "/home/irrd/registry-ca": ca,
        "/etc/rpslsig.toml": config,
        "/etc/irrd.yaml": irrd.config_file,
        "-o irrd /var/cache/rpslsig": "cache",
        "-h localhost": f"-h 127.0.0.1 -p {irrd.port}",
        "--tal /etc/tals": trust_flags(holders),
    }
    text = script("docs/guide-irr-operator.md", {"toml": f"cat >>{config}"}, stand_ins)
    before, _, after = text.partition("whois ")
    shell(before, checkout)

    trust = f'tal = "{holders.tal}"\noffline = true'
    edited = config.read_text().replace('tal = "/etc/tals"', trust)
    config.write_text(edited.replace("/var/cache/rpslsig", str(checkout / "cache")))
    add_maintainer(irrd.start(), "EXAMPLE", "VETTED-MNT")
    assert "EXAMPLE drop-invalid" in irrd.log.read_text()
    vetted = route("198.51.100.0/24", "AS64497", source="EXAMPLE")
    assert irrd.post(vetted.replace("EXAMPLE-MNT", "VETTED-MNT"))[0]["successful"]

    assert "Successfully uninstalled" in shell("whois " + after, checkout).out
    own = ["--tal", ca / "ca.tal", "--repo", ca / "repo", "--offline"]
    assert verdicts(stored(irrd, "198.51.100.0/24", "EXAMPLE"), *own) == ["valid"]
    assert script("docs/plugin.md", stand_ins={"/etc/irrd.yaml": irrd.config_file}) in text
    irrd.stop()


def test_the_proxy_page(irrd_site, holders, holder, tmp_path):
    members = "as-set: AS-EXAMPLE\nmembers: AS64496\nmnt-by: EXAMPLE-MNT\nsource: TEST\n\n"
    signed = sign(route(), *holder, "--carrier", "remarks")
    irrd = irrd_site.irrd(MAINTAINER + members + signed + route("198.51.100.0/24"))
    await_lists(irrd, "!gAS64496", "198.51.100.0/24")
    port = free_port()
    stand_ins = {
        "irr.example.net:43": f"127.0.0.1:{irrd.port} --listen 127.0.0.1:{port}",
        "--tal /etc/tals": trust_flags(holders),
        "&\n": f"&\nuntil whois -h 127.0.0.1 -p {port} '!v'; do kill -0 $!; sleep 0.1; done\n",
        "4343": port,
    }
    out = shell(script("docs/proxy.md", stand_ins=stand_ins), tmp_path).out
    assert "permit 192.0.2.0/24" in out
    assert "remarks:        signature:" in out
    assert "198.51.100.0/24" not in out
    irrd.stop()


def test_the_library_page(holders, checkout):
    venv, prefix = Installation(checkout / "venv"), checkout / "prefix"
    venv.pip("uninstall", "--yes", "rpslsig")
    key = ["--key", checkout / "signer.key", "--cert", checkout / "signer.cer"]
    url = rpslsig("ca", "issue", holders.ca, "--resources", "192.0.2.0/24", *key).out.strip()
    (checkout / "route.rpsl").write_text(sign(route(), *key, "--cert-url", url))
    stand_ins = {
        "/usr/local": prefix,
        "\ncc ": "\ncc -fsanitize=address,undefined " if sanitizer_runtime() else "\ncc ",
        'tal = "/etc/tals"': toml(trust=offline_trust(holders)).partition("\n")[2],
        "rsync://rpki.example.net/repo/signer.cer": url,
        "pip install": f"{venv.python} -m pip install --no-index",
    }
    others = {"toml": "cat >rpslsig.toml", "python": python_of(venv)}
    env = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig", "LD_LIBRARY_PATH": prefix / "lib"}
    out = shell(script("docs/library.md", others, stand_ins), checkout, env).out
    assert "\nvalid\n" in out
    assert out.splitlines()[-1].startswith("valid None 20")
