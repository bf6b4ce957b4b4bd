# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/iorail-rail.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Properties of every iorail backplane

maintainers: []

description:
  An alias iorailN for the node fixes the number of /dev/iorailN, and so the
  names of the front panel's LED triggers.

select: false

properties:
  label:
    description: Names the rail, whatever its number.
    pattern: "^[A-Za-z0-9_-][A-Za-z0-9_.-]{0,30}$"
    default: rail

  cycle-time-us:
    description:
      A time that the backplane cannot keep with the modules that it finds is
      refused with a warning, and the shortest that it can keep is used.
    minimum: 100
    maximum: 1000000
    default: 1000

  hot-swap:
    type: boolean
    description:
      Start with hot swap on, so that a module which is pulled or fails is only
      flagged. Without it the whole rail goes to its safe state.

  switch-gpios:
    description: The poles of the DIP switch, from pole 1. Active means on.
    minItems: 1
    maxItems: 10

  field-power-gpios:
    description:
      Active while the field supply is present. Without it the supply is taken
      to be present.
    maxItems: 1

  supply-a-gpios:
    description: Active while the first of two redundant system supplies is good.
    maxItems: 1

  supply-b-gpios:
    description: Active while the second is.
    maxItems: 1

additionalProperties: true
