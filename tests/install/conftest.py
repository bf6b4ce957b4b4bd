# SPDX-License-Identifier: GPL-2.0
import os
import subprocess

import pytest

from harness import BUILD, ROOT

pytest_plugins = ["harness.process"]


@pytest.fixture(scope="session")
def install():
    """Gives install(destdir, *make_arguments)."""
    # By the name that it was built under, or make would not know its objects' headers.
    build = BUILD.relative_to(ROOT) if BUILD.is_relative_to(ROOT) else BUILD

    def make(destdir, *arguments):
        subprocess.run(["make", f"O={build}", f"DESTDIR={destdir}", *arguments], cwd=ROOT,
                       env={"PATH": os.environ["PATH"]}, umask=0o077, check=True)

    return make


@pytest.fixture(scope="session")
def root(install, tmp_path_factory):
    """A DESTDIR with all installed in /opt/io."""
    destdir = tmp_path_factory.mktemp("root")
    install(destdir, "install", "prefix=/opt/io", "libdir=/opt/io/lib64")
    return destdir
