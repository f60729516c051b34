import csv
import io
import json
import os
import subprocess
import sys
import time
import uuid
from collections import Counter
from textwrap import dedent

import pytest
from click.testing import CliRunner
from hypothesis import settings
from surrogate_tune_cli import main

from benchmarks.kills import TAG, survivors, tagged
from tests.programs import require

# Test processes run side by side, and they inherit this before they load a BLAS.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        require(*marker.args)


def pytest_terminal_summary(terminalreporter):
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in sorted(reasons.items()):
        terminalreporter.write_line(f"{count} skipped: {reason.removeprefix('Skipped: ')}")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


class Lab:
    """A user's folder. Workers and commands are always real; `start` makes the main process real too."""

    def __init__(self, folder):
        self.folder, self.tag = folder, uuid.uuid4().hex
        self.started = []

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(text) if isinstance(text, dict) else dedent(text).lstrip("\n"))
        if path.read_text().startswith("#!"):
            path.chmod(0o755)
        return path

    def config(self, **keys):
        return self.write("c.yaml", keys)

    def tool(self, *arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert status in (result.exit_code, None), result.stderr
        return result

    def run(self, *arguments, status=0, out="out.h5", jobs=1):
        return self.tool("run", "c.yaml", "-o", out, "--jobs", jobs, *arguments, status=status)

    def rows(self, kind, *arguments, out="out.h5", drop=()):
        text = self.tool("report", kind, out, "--format", "csv", *arguments).stdout
        return [{k: v for k, v in row.items() if k not in drop} for row in csv.DictReader(io.StringIO(text))]

    def column(self, name, kind="runs", out="out.h5"):
        return [row[name] for row in self.rows(kind, out=out)]

    def numbers(self, out="out.h5", kind="runs"):
        return self.rows(kind, out=out, drop=["seconds"])

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "surrogate_tune_cli", *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        self.started.append(subprocess.Popen(command, env=os.environ | {TAG: self.tag}, **options))
        return self.started[-1]

    def lines(self, name):
        path = self.folder / name
        return path.read_text().splitlines() if path.exists() else []

    def wait_for(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    def survivors(self):
        return survivors(self.tag)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Lab(tmp_path)
    yield lab
    for process in tagged(lab.tag):
        process.kill()
    for process in lab.started:
        with process:
            pass  # closes its pipes and reaps it
