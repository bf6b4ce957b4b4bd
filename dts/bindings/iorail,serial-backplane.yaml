# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/iorail,serial-backplane.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: iorail backplane on a UART

maintainers: []

description:
  A chain of I/O modules that speak the protocol of docs/backplane-protocol.md.
  The node is a child of its UART.

allOf:
  - $ref: iorail-rail.yaml#

properties:
  compatible:
    const: iorail,serial-backplane

  current-speed:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The baud rate that the modules use. The UART must be able to make it; the
      driver is not told if it cannot.
    minimum: 9600
    maximum: 12000000

  iorail,latency-us:
    description:
      The usual delay of the UART and its driver, both ways together. It is part
      of the shortest cycle time.
    maximum: 100000
    default: 200

  iorail,timeout-us:
    description:
      How much later than that an answer may come. Waiting for it makes the
      cycle overrun; after that the module has missed the cycle.
    minimum: 1
    maximum: 2000000
    default: 20000

  iorail,watchdog-ms:
    description:
      How long a module goes without a frame before it applies its safe state.
      It is raised to three cycles with their timeouts, if that is longer.
    minimum: 1
    maximum: 60000
    default: 100

required:
  - compatible
  - current-speed

unevaluatedProperties: false

examples:
  - |
    serial {
        backplane {
            compatible = "iorail,serial-backplane";
            current-speed = <1000000>;
            label = "cabinet";
            cycle-time-us = <5000>;
            hot-swap;
        };
    };
