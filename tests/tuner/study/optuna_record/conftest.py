import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest


class PostgreSQL:
    """A server of the tests' own, which listens only on a socket in its folder."""

    password = "s3cret-word"

    def __init__(self, programs, folder):
        self._programs, self._folder, self._databases = programs, folder, 0
        self._user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
        (folder / "password").write_text(self.password)
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "data", "--username=me", "--pwfile=password", "--auth=password", "--no-sync")

    @property
    def url(self):
        return f"postgresql+psycopg://me:{self.password}@/test{self._databases}?host={self._folder}"

    def add_database(self):
        self._databases += 1
        self._run("createdb", f"--host={self._folder}", "--username=me", f"test{self._databases}")

    def start(self):
        options = f"-c listen_addresses= -c unix_socket_directories={self._folder} -c fsync=off"
        self._run("pg_ctl", "start", "--pgdata=data", "--log=log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--pgdata=data", "--mode=fast")

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def _run(self, program, *arguments):
        environment = {"PGPASSWORD": self.password, "LC_ALL": "C.UTF-8"}
        command = [self._programs / program, *arguments]
        subprocess.run(command, cwd=self._folder, env=environment, user=self._user, check=True)


@pytest.fixture(scope="module")
def postgresql_server():
    pytest.importorskip("psycopg", reason="needs psycopg, PostgreSQL's driver")
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    if not found:
        pytest.skip("needs PostgreSQL: apt-get install postgresql")
    with tempfile.TemporaryDirectory() as folder:  # pytest's folders are private, and too long for a socket
        server = PostgreSQL(Path(found[0]).resolve().parent, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()


@pytest.fixture
def postgresql(postgresql_server):
    """The server, with an empty database at its ``url``."""
    postgresql_server.add_database()
    return postgresql_server
