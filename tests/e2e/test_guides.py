"""Each guide, word for word from the source: on the first day, and then with its cron jobs for 30.

Only the programs that a guide installs are on the PATH. test_holder.py has the holder's guide.
"""

import gzip
import os
import re

import pytest
from support.clock import on_day, run_daily_jobs
from support.irrd import Irrd
from support.manual import script, shell
from support.plugin import Installation, add_maintainer, sign, stored
from support.programs import BUILD, ROOT
from support.rpki import route, verdicts
from support.servers import Daemon, WebServer, free_port, is_listening

pytest_plugins = ["support.plugin_fixtures"]

# The jobs are daily. Missing two days of three is quicker, and harder on them.
DAYS = range(3, 31, 3)


class Machine:
    """A built checkout, with a /usr/local, an rsync daemon and a clock of its own."""

    def __init__(self, folder):
        self.folder, self.day, self.daemon = folder, 0, None
        (folder / "samples").symlink_to(ROOT / "samples")
        (folder / "build").symlink_to(BUILD)
        self.port, self.crontab = free_port(), folder / "crontab"
        self.host = f"127.0.0.1:{self.port}"
        local = folder / "local"
        self.stand_ins = {
            "scripts/build\n": "",
            "sudo cmake --install build": f"cmake --install build --prefix {local} --strip"
            " --component programs",
            "/usr/local/bin": local / "bin",
        }
        self.path = {"PATH": f"{local}/bin:{os.environ['PATH']}"}
        self.files = {"rsyncd": f"cat >{folder}/rsyncd.conf", "crontab": f"cat >{self.crontab}"}

    def shell(self, text, folder="."):
        return shell(text, self.folder / folder, on_day(self.day) | self.path)

    def start_rsync(self):
        flags = ["--address=127.0.0.1", f"--port={self.port}", "--log-file=/dev/stderr"]
        command = ["rsync", "--daemon", "--no-detach", "--config=rsyncd.conf", *flags]
        self.daemon = Daemon(command, self.folder / "rsyncd.log", cwd=self.folder)
        self.daemon.wait_until(lambda: is_listening(self.port), "rsync")

    def verify(self, text, tal):
        """As a stranger would who has nothing but the TAL."""
        cache = self.folder / f"cache{free_port()}"
        flags = ["--tal", tal, "--cache", cache, "--allow-private"]
        return verdicts(text, *flags, env=on_day(self.day))


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    yield machine
    if machine.daemon:
        machine.daemon.stop()


def test_the_operators_guide(irrd_site, holders, holder, machine):
    folder = machine.folder
    venv = Installation(folder / "venv")
    venv.pip("uninstall", "--yes", "rpslsig")
    irrd = venv.irrd(irrd_site, "", sources={"EXAMPLE": Irrd.authoritative()})
    config, ca = irrd.folder / "rpslsig.toml", folder / "registry-ca"
    (folder / "example.db.gz").write_bytes(gzip.compress(sign(route(), *holder).encode()))
    # It takes the day from the shell that runs it.
    python = venv.command({k: v for k, v in on_day(0, venv.env).items() if k != "FAKETIME"})
    stand_ins = machine.stand_ins | {
        "/home/irrd/irrd-venv/bin/pip install": f"{venv.python} -m pip install --no-index",
        "/home/irrd/irrd-venv/bin/pip uninstall": f"{venv.python} -m pip uninstall --yes",
        "/home/irrd/irrd-venv/bin/": f"{python} {venv.bin}/",
        "/home/irrd/registry-ca": ca,
        "rpki.example.net": machine.host,
        "sudo cp": "cp",
        "/etc/rpslsig.toml": config,
        "/etc/irrd.yaml": irrd.config_file,
        "sudo install -d -o irrd /var/cache/rpslsig": "install -d cache",
        "-h localhost": f"-h 127.0.0.1 -p {irrd.port}",
        "--tal /etc/tals": " ".join(map(str, holders.trust)),
    }
    files = machine.files | {"toml": f"cat >>{config}"}
    text = script("docs/guide-irr-operator.md", files, stand_ins)
    parts = re.split(r"(?m)^(?=whois |.* pip uninstall)|^sudo systemctl .* rsync$", text)
    install, make_ca, use_ca, remove = parts
    assert "is good" in machine.shell(install).err

    trust = f'tal = "{holders.tal}"\noffline = true'
    edited = config.read_text().replace('tal = "/etc/tals"', trust)
    config.write_text(edited.replace("/var/cache/rpslsig", str(folder / "cache")))
    add_maintainer(irrd.start(), "EXAMPLE", "VETTED-MNT")
    assert "EXAMPLE drop-invalid" in irrd.log.read_text()
    vetted = route("198.51.100.0/24", "AS64497", source="EXAMPLE")
    assert irrd.post(vetted.replace("EXAMPLE-MNT", "VETTED-MNT"))[0]["successful"]
    machine.shell(make_ca)
    machine.start_rsync()
    assert "EXAMPLE: 1 signed" in machine.shell(use_ca).out

    for day in (0, *DAYS):
        machine.day = day
        # Without a log file, IRRd's programs log to standard error.
        mail = run_daily_jobs(machine.crontab, on_day(day))
        assert re.sub(r".* irrd\[\d+]: \[rpslsig#(INFO|WARNING).*\n", "", mail) == "", day
        served = stored(irrd, "198.51.100.0/24", "EXAMPLE")
        assert machine.verify(served, ca / "ca.tal") == ["valid"], day
    assert "Successfully uninstalled" in machine.shell(remove).out
    assert script("docs/plugin.md", stand_ins={"/etc/irrd.yaml": irrd.config_file}) in text
    irrd.stop()


@pytest.fixture
def www(machine):
    with WebServer(machine.folder / "practice/www") as server:
        yield server


def check_the_filters(out):
    permitted = re.findall(r"^ip prefix-list (\w+) permit (\S+)", out, re.MULTILINE)
    assert permitted == [("customers", "192.0.2.0/24")]
    assert "ip prefix-list forger deny 0.0.0.0/0" in out


def test_the_relying_partys_guide(machine, www):
    listening = f"until whois -h 127.0.0.1 -p {machine.port} '!v'; do kill -0 $!; sleep 0.1; done"
    stand_ins = machine.stand_ins | {
        " &\n": f" --offline --listen {machine.host} &\n{listening}\n",
        "127.0.0.1:4343": machine.host,
        '"www/': f'"{www.url}',
        "cd /var/lib/irr": "",
        "https://irr.example.net/": www.url,
        "/var/www/": "",
        "/var/lib/prometheus/node-exporter/": "",
        "--tal /etc/tals": "$trust",
        # test_filter_irrd.py has a real IRRd load such a file.
        "irrd_load_database --source EXAMPLE": "test -s",
    }
    # The first block is the whole file, and the second replaces its source.
    save = r"touch mirror.toml; sed -i '/^\[\[/,$d' mirror.toml; cat >>mirror.toml"
    text = script("docs/guide-relying-party.md", {"toml": save}, stand_ins)
    assert "\noffline = true\n" in text, "the mirror commands would fetch"
    practice = machine.folder / "practice"
    result = machine.shell(text)
    check_the_filters(result.out)
    assert "AS64497" in re.findall(r"^origin: +(\S+)", (practice / "mirror.db").read_text(), re.M)
    assert re.findall(r"^exit \d", result.out, re.MULTILINE) == ["exit 1"] * 2
    assert result.out.count("forged.rpsl:") == 1
    for said in ("nothing written", "1 deleted", "fetched whole", " 1 signed ", "updated by delta"):
        assert said in result.err
    assert "as-block:" not in (practice / "current.db").read_text()
    clean = (practice / "clean.db").read_text()
    assert "AS64498" in clean

    # The reader comes back, and does again all that follows the making of the folder.
    machine.day = 30
    for name in ("mirror.toml", "clean.db", "example.db.index"):
        (practice / name).unlink()
    result = machine.shell(text.partition("cd practice\n")[2], practice)
    check_the_filters(result.out)
    assert "AS64498" in (practice / "mirror.db").read_text()
    assert re.findall(r"^exit \d", result.out, re.MULTILINE) == ["exit 1"] * 2
    assert (practice / "clean.db").read_text() == clean
