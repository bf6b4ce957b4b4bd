# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/iorail,gpio-backplane.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: I/O rail made of GPIO lines and IIO channels

maintainers:
  - The iorail developers <iorail@example.org>

description: |
  Groups a board's GPIO lines and converter channels into the slots of a rail.
  A slot holds one kind of channel: digital inputs, digital outputs, analog
  inputs or analog outputs. Channel 0 is the first in its list.

  Lines of memory-mapped controllers are read and written in the cycle. A slot
  with a converter, or with a controller that sleeps, is a slow slot: it is
  served beside the cycle, and is silent while its hardware fails or is late.

  Outputs start off. At unbind and shutdown they are given their safe state,
  and at unbind the lines are then released. Some controllers keep the level of
  a released line and others make it an input, so a held or preset output may
  not last. Every output needs a resistor that pulls it to off.

allOf:
  - $ref: iorail-rail.yaml#

properties:
  compatible:
    const: iorail,gpio-backplane

  "#address-cells":
    const: 1

  "#size-cells":
    const: 0

patternProperties:
  "^slot@[0-9a-f]+$":
    type: object
    additionalProperties: false

    properties:
      reg:
        description: The slot's number.
        items:
          - minimum: 1
            maximum: 63

      label:
        description: The module's name, of at most 79 characters.

      input-gpios:
        description: Digital inputs. An active line reads as 1.
        minItems: 1
        maxItems: 32

      output-gpios:
        description: Digital outputs. A 1 makes the line active.
        minItems: 1
        maxItems: 32

      io-channels:
        description:
          Analog channels, either all inputs or all outputs. They carry the
          converter's raw values, unscaled. An output whose value the converter
          refuses goes off, and makes the slot silent.
        minItems: 1
        maxItems: 32

      io-channel-names:
        description: A name of your choice for each channel, all different.
        minItems: 1
        maxItems: 32

      debounce-us:
        description:
          An input changes once every sample for this long has shown its new
          level.
        default: 0
        maximum: 1000000

      poll-interval-us:
        description: The pause between two samples of a slow input slot.
        default: 1000
        minimum: 100
        maximum: 1000000

      timeout-ms:
        description:
          A slow slot is silent while a channel has not been read, or written,
          for this long. Allow for the poll interval and for twice the time
          that all the slot's channels take. Outputs that do not change are
          written again after half of it.
        default: 250
        minimum: 10
        maximum: 60000

      iorail,channel-bits:
        description:
          The width of an analog channel in the image. A sample that does not
          fit makes the slot silent.
        enum: [16, 32]
        default: 16

      iorail,zero-code:
        $ref: /schemas/types.yaml#/definitions/uint32
        description:
          The raw value that stands for 0, and so for off. A bipolar output
          needs it. With it the image holds the signed difference from this
          value. Without it outputs are unsigned, and inputs are signed if the
          converter's values are.
        maximum: 0x7fffffff

    required:
      - reg

    oneOf:
      - required: [input-gpios]
      - required: [output-gpios]
      - required: [io-channels]

    dependencies:
      debounce-us: [input-gpios]
      io-channels: [io-channel-names]
      io-channel-names: [io-channels]
      iorail,channel-bits: [io-channels]
      iorail,zero-code: [io-channels]

required:
  - compatible
  - "#address-cells"
  - "#size-cells"

unevaluatedProperties: false

examples:
  - |
    #include <dt-bindings/gpio/gpio.h>

    rail {
        compatible = "iorail,gpio-backplane";
        label = "cabinet";
        #address-cells = <1>;
        #size-cells = <0>;

        slot@1 {
            reg = <1>;
            input-gpios = <&gpio 5 GPIO_ACTIVE_LOW>, <&gpio 6 GPIO_ACTIVE_LOW>;
            debounce-us = <3000>;
        };

        slot@2 {
            reg = <2>;
            label = "Relays";
            output-gpios = <&expander 0 GPIO_ACTIVE_LOW>, <&expander 1 GPIO_ACTIVE_LOW>;
        };

        slot@3 {
            reg = <3>;
            io-channels = <&adc 0>, <&adc 1>;
            io-channel-names = "level", "pressure";
            poll-interval-us = <10000>;
        };

        slot@4 {
            reg = <4>;
            io-channels = <&dac 0>;
            io-channel-names = "speed";
            iorail,zero-code = <0x8000>;
        };
    };
