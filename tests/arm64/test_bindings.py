# SPDX-License-Identifier: GPL-2.0
"""The check of make lint refuses a wrong node, and only that."""

import shutil

import pytest

from harness import BUILD, ROOT
from harness.process import run

CHECK = ROOT / "scripts/check-trees"
TREE = BUILD / "dts/qemu-virt.dtb"
SERIAL = "/pl011@9000000/backplane"

# The arguments of fdtput, and what the finding must say.
MISTAKES = {
    "no-baud-rate": (f"-d {SERIAL} current-speed", "'current-speed' is a required property"),
    "short-cycle": (f"-tu {SERIAL} cycle-time-us 99", "99 is less than the minimum of 100"),
    "misspelt-property": (f"-tu {SERIAL} iorail,wachdog-ms 5", "'iorail,wachdog-ms' was unexp"),
    "misspelt-compatible": ("-ts /rail compatible iorail,gpio", "no binding for 'iorail,gpio'"),
    "bad-label": ("-ts /rail label a/b", "'a/b' does not match"),
    "slot-64": ("-tu /rail/slot@1 reg 64", "64 is greater than the maximum of 63"),
    "empty-slot": ("-d /rail/slot@2 output-gpios", "'output-gpios' is a required property"),
    "debounced-output": ("-tu /rail/slot@2 debounce-us 5", "'input-gpios' is a dependency"),
    "odd-width": ("-tu /rail/slot@a iorail,channel-bits 12", "12 is not one of [16, 32]"),
}


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    """Of one run over all the trees, since dt-schema is slow to start."""
    directory = tmp_path_factory.mktemp("trees")
    shutil.copy(TREE, directory / "sound.dtb")
    for name, (edit, _) in MISTAKES.items():
        option, *rest = edit.split()
        tree = shutil.copy(TREE, directory / f"{name}.dtb")
        run("fdtput", option, tree, *rest, check=True)
    result = run(CHECK, *directory.iterdir())
    assert result.returncode == 1
    return result.stderr.split(f"{directory}/")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_wrong_node_is_refused(findings, name):
    assert MISTAKES[name][1] in "".join(text for text in findings if text.startswith(name))


def test_the_sound_tree_passes(findings):
    assert not [text for text in findings if text.startswith("sound")]
