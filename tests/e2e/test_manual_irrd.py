"""The pages whose commands need the plugin or a registry, run as test_manual.py runs the others."""

import pytest
from support.config import toml
from support.irrd import MAINTAINER
from support.manual import script, shell
from support.plugin import Installation, offline_trust, sign
from support.programs import BUILD, ROOT, sanitizer_runtime
from support.proxy import await_lists
from support.rpki import route, rpslsig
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
    others = {"toml": "cat >rpslsig.toml", "python": venv.command(venv.env)}
    env = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig", "LD_LIBRARY_PATH": prefix / "lib"}
    out = shell(script("docs/library.md", others, stand_ins), checkout, env).out
    assert "\nvalid\n" in out
    assert out.splitlines()[-1].startswith("valid None 20")
