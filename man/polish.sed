# SPDX-License-Identifier: GPL-2.0
# Mends what lowdown writes, for a terminal.

# Names must not be hyphenated, and long ones leave holes in justified lines.
/^\.TH /a .nr HY 0\n.nh\n.ds AD l\n.ad l

# A terminal has no constant-width font, and groff 1.23 warns of that.
s/\\f\((C[BIR]\|\[C[BIR]\]\|C\)/\\fB/g

# A bare - may be shown as a hyphen, which a shell does not take.
/^\./!s/\\\?-/\\-/g
