"""What IRRd instances share: a PostgreSQL server and a mail sink. See irrd.py."""

import contextlib
import email
import email.policy
import os
import pwd
import shutil
import signal
import socketserver
import subprocess
import tempfile
import threading
from pathlib import Path

from support.irrd import Irrd
from support.programs import run
from support.servers import Daemon


class MailSink(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 sink\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b""
                while (line := self.rfile.readline()) not in (b".\r\n", b""):
                    text += line.removeprefix(b".")
                self.server.mail.append(email.message_from_bytes(text, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper() == b"QUIT\r\n" else b"250 ok\r\n")


class Site:
    """What instances share. `mail` is every message that they sent. `stop` ends them all."""

    def __init__(self):
        self.mail, self.instances = [], 0
        self.running = contextlib.ExitStack()
        with contextlib.ExitStack() as self.cleanup:
            # Not under pytest's folder: that is closed to other users, and too deep for a socket.
            self.folder = Path(tempfile.mkdtemp(prefix="irrd-"))
            self.cleanup.callback(shutil.rmtree, self.folder, ignore_errors=True)
            self.folder.chmod(0o711)
            self._start_mail_sink()
            self._start_postgres()
            self.cleanup.callback(self.stop_instances)
            self.cleanup = self.cleanup.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.cleanup.close()

    def stop_instances(self):
        self.running.close()

    def irrd(self, dump=None, source="TEST", **options):
        """Makes an Irrd, loads `dump` into `source`, and starts it."""
        instance = Irrd(self, **options)
        if dump is not None:
            instance.load(dump, source)
        return instance.start()

    def daemon(self, *arguments, **options):
        daemon = Daemon(*arguments, **options)
        self.running.callback(daemon.stop)
        return daemon

    def sql(self, statement, database="postgres", code=0):
        psql = [self.postgres / "psql", "-XAt", "-h", self.folder / "pg", "-p", 5432, "-U", "irrd"]
        return run(*psql, "-d", database, "-c", statement, code=code).out.strip()

    def _start_mail_sink(self):
        sink = socketserver.ThreadingTCPServer(("127.0.0.1", 0), MailSink)
        sink.mail, sink.daemon_threads = self.mail, True
        self.smtp = f"127.0.0.1:{sink.server_address[1]}"
        threading.Thread(target=sink.serve_forever, daemon=True).start()
        self.cleanup.callback(sink.server_close)
        self.cleanup.callback(sink.shutdown)

    def _start_postgres(self):
        self.postgres = max(Path("/usr/lib/postgresql").glob("*/bin"))
        data = self.folder / "pg"
        data.mkdir(mode=0o700)
        owner = {"cwd": data}
        if os.geteuid() == 0:  # PostgreSQL does not run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(data, nobody.pw_uid, nobody.pw_gid)
            owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        initdb = [self.postgres / "initdb", "-D", data, "-U", "irrd", "-A", "trust", "-E", "UTF8"]
        subprocess.run([*initdb, "-N", "--no-locale"], check=True, stdout=subprocess.PIPE, **owner)
        command = [self.postgres / "postgres", "-D", data, "-k", data, "-p", 5432, "-h", "", "-F"]
        server = Daemon(command, self.folder / "pg.log", signal.SIGQUIT, **owner)
        self.cleanup.callback(server.stop)
        server.wait_until(lambda: self.sql("select 1", code=None) == "1", "PostgreSQL")
