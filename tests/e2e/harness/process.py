# SPDX-License-Identifier: GPL-2.0
"""Running the programs under test, so that none outlives its test or fails unnoticed."""

import contextlib
import os
import re
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import PATIENCE, wait_for

SANITIZER_REPORT = re.compile(r"ERROR: \w+Sanitizer|: runtime error: ")


def check_sanitizers(stderr):
    assert not SANITIZER_REPORT.search(stderr), f"sanitizer report:\n{stderr}"


def run(*argv, **options):
    """Runs a program to its end and returns the CompletedProcess, whatever its exit status."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run([str(word) for word in argv], capture_output=True, text=True,
                            errors="backslashreplace", timeout=PATIENCE, **options)
    check_sanitizers(result.stderr)
    return result


class Process:
    """A program in the background. Its output goes to files, so it never blocks on a pipe."""

    def __init__(self, *argv, **options):
        self.name = os.path.basename(argv[0])
        self._files = {name: tempfile.TemporaryFile() for name in ("stdout", "stderr")}
        self._judged = False
        options.setdefault("stdin", subprocess.DEVNULL)
        self.popen = subprocess.Popen([str(word) for word in argv], **{**self._files, **options})
        self.pid = self.popen.pid

    def _text(self, stream):
        descriptor = self._files[stream].fileno()
        data = os.pread(descriptor, os.fstat(descriptor).st_size, 0)
        return data.decode(errors="backslashreplace")

    @property
    def stdout(self):
        return self._text("stdout")

    @property
    def stderr(self):
        return self._text("stderr")

    @property
    def running(self):
        return self.popen.poll() is None

    @property
    def descriptors(self):
        """How many files it has open."""
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def wait_for_line(self, pattern):
        """Waits for a whole line of either stream that has the pattern, and returns the match."""
        def search():
            running = self.running
            for text in self.stdout, self.stderr:
                match = re.search(pattern, text[:text.rfind("\n") + 1], re.MULTILINE)
                if match:
                    return match
            assert running, f"{self.name} ended before {pattern!r}:\n{self.stderr}"
            return None

        return wait_for(search, f"{self.name} to print {pattern!r}")

    def signal(self, number):
        self.popen.send_signal(number)

    def wait(self):
        """Waits for the end and returns the exit status, which is then the caller's to judge."""
        self._judged = True
        return self.popen.wait(PATIENCE)

    def kill(self):
        """Ends it as a crash would."""
        self.popen.kill()
        self.wait()

    def stop(self):
        """Asks it to end, and fails unless it does so with status 0."""
        # In this order, since a SIGCONT can wedge LeakSanitizer as it stops the exiting threads.
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        status = self.wait()
        assert status == 0, f"{self.name} ended with status {status}:\n{self.stderr}"

    def close(self):
        try:
            if not self._judged:
                self.stop()
            check_sanitizers(self.stderr)
        finally:
            self.kill()
            print(f"--- {self.name}\n{self.stdout[-4000:]}{self.stderr[-4000:]}")
            for file in self._files.values():
                file.close()


@contextlib.contextmanager
def spawner():
    """Gives spawn(*argv, ready=None, **popen_options), and stops its processes, newest first."""
    with contextlib.ExitStack() as stack:
        def start(*argv, ready=None, **options):
            process = Process(*argv, **options)
            stack.callback(process.close)
            if ready:
                process.wait_for_line(ready)
            return process

        yield start


@pytest.fixture
def workdir():
    """A scratch directory whose path, unlike tmp_path, is short enough for Unix sockets."""
    with tempfile.TemporaryDirectory(prefix="iorail-") as directory:
        yield Path(directory)


@pytest.fixture
def spawn(workdir):
    """See spawner(). It takes workdir so that the directory outlasts the processes."""
    with spawner() as start:
        yield start
