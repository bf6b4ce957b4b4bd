# SPDX-License-Identifier: GPL-2.0
"""The man pages as man shows them, and the links between the Markdown files."""

import os
import re

import pytest

from harness import ROOT, program
from harness.process import run

pytestmark = pytest.mark.socket_only

PAGES = sorted(path.stem for path in ROOT.glob("man/*.md"))


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """What man makes of each page on a terminal of 80 columns."""
    build = tmp_path_factory.mktemp("man")
    plain = {"PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8", "MANWIDTH": "80"}
    made = run("make", "-C", ROOT, "man", f"O={build}", env=plain)
    assert made.returncode == 0, made.stderr
    indexed = run("lexgrog", *(build / "man" / page for page in PAGES), env=plain)
    assert indexed.returncode == 0, indexed.stdout
    return {page: run("man", "--warnings", "--local-file", build / "man" / page, env=plain)
            for page in PAGES}


@pytest.mark.parametrize("page", PAGES)
def test_a_man_page_is_clean_and_fits_the_terminal(shown, page):
    text = shown[page].stdout
    assert (shown[page].returncode, shown[page].stderr) == (0, "")
    assert re.search(rf"^NAME\n +{page[:-2]} - \w.*\n\nSYNOPSIS\n", text, re.M)
    assert [line for line in text.splitlines() if len(line) > 80] == []
    assert re.findall(r".*(?:`|\S\*\*|\]\(|\|---|^ *[@:] ).*", text, re.M) == [], "Markdown is left"
    for name, section in re.findall(r"([\w.-]*iorail[\w.-]*)\((\d)\)", text):
        assert f"{name}.{section}" in PAGES


@pytest.mark.parametrize("page", ["ioraild.8", "iorailctl.1", "iorail-sim.1", "iorail-bridge.1"])
def test_a_programs_page_has_its_usage_and_options(shown, page):
    name = page[:-2]
    text = " ".join(shown[page].stdout.split())
    said = run(program(name), "--help").stdout
    usages = re.findall(rf"^(?:Usage:| {{6}}) ({name} .*)", said, re.M)
    assert usages
    for words in usages + re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", said):
        assert words in text


@pytest.mark.parametrize("page, source", [
    ("ioraild.ini.5", "configuration"), ("iorail-bridge.ini.5", "bridge"),
    ("iorail-rack.5", "simulator")])
def test_a_formats_page_has_each_key_as_a_tag(shown, page, source):
    tables = re.findall(r"^\|[^|\n]*[Kk]ey \|.*\n((?:\|.*\n)+)",
                        (ROOT / f"docs/{source}.md").read_text(), re.M)
    keys = re.findall(r"^\| `(\w+)", "".join(tables), re.M)
    assert keys
    for key in keys:
        assert re.search(rf"^ {{7}}{key}\b", shown[page].stdout, re.M), key


def test_the_librarys_page_has_each_function(shown):
    functions = re.findall(r"^\w.*?\b(iorail_\w+\()", (ROOT / "lib/iorail.h").read_text(), re.M)
    listed = shown["libiorail.3"].stdout.partition("\nFUNCTIONS\n")[2]
    assert functions
    for function in functions:
        assert re.search(rf"{re.escape(function)}\s*\w", listed), function


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text(), flags=re.M | re.S)


def links(path):
    return [target for target in re.findall(r"\]\(([^)]+)\)", prose(path)) if "://" not in target]


def anchors(path):
    """As GitHub makes them."""
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(path), re.M)]


def test_every_relative_link_and_anchor_resolves():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for link in links(page):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")} - linked == set()
