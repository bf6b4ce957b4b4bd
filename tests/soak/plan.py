# SPDX-License-Identifier: GPL-2.0
"""What a soak run must do, for the part that does it and the part that judges it."""

FAULTS = {
    "pull": "a module was pulled and returned",
    "kill": "the daemon was killed",
    "freeze": "the daemon was frozen",
    "link": "the link dropped",
    "disk": "the disk was full while settings were written",
    "forward": "the clock jumped forward",
    "back": "the clock jumped back",
}
CLOCK_JUMPS = ["forward", "back"]
OUTAGES = ["kill", "freeze", "link"]  # outputs must go safe

# What may come while another lasts.
SECOND_FAULTS = {
    **{outage: ["pull", *CLOCK_JUMPS] for outage in OUTAGES},
    "pull": ["freeze", *CLOCK_JUMPS],
    "disk": ["kill", "freeze", "pull"],
}

VALUES_PER_RECOVERY = 20  # of each master, at the terminals, after each fault


def fault_kinds(host):
    """Only a guest's clock is ours to set."""
    return [kind for kind in FAULTS if host == "kernel" or kind not in CLOCK_JUMPS]
