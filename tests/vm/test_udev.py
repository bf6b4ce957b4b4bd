# SPDX-License-Identifier: GPL-2.0
"""The rules in udev/, under the real udevd."""


def test_the_group_gets_access_and_links_follow_labels(in_guest):
    result = in_guest("tests/vm/udev-scenario")
    assert result.returncode == 0, result.stdout + result.stderr
    facts = [line[6:] for line in result.stdout.splitlines() if line.startswith("fact: ")]
    assert facts == [
        "left is /dev/iorail0, root:iorail 660",
        "right is /dev/iorail1, root:iorail 660",
        "a member can open /dev/iorail/by-label/left",
        "a stranger cannot open /dev/iorail/by-label/left",
        "a member cannot open /dev/iorail-user",
        "right is /dev/iorail0, root:iorail 660",
        "the links are right",
    ]
