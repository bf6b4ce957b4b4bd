# SPDX-License-Identifier: GPL-2.0

ccflags-y := -I$(src)/uapi -I$(src)/driver

obj-m += iorail.o
iorail-y := $(addprefix driver/,announce.o chrdev.o core.o properties.o rail-sysfs.o slot.o \
	slow.o switches.o thread.o)
iorail-y += $(addprefix driver/engine/,bootloader.o chores.o claims.o clock.o command.o cycle.o \
	engine.o events.o health.o image.o lamps.o module.o outputs.o pairs.o scan.o service.o)
iorail-$(CONFIG_LEDS_TRIGGERS) += driver/leds.o

obj-$(if $(CONFIG_GPIOLIB),m) += iorail-gpio.o
iorail-gpio-y := $(addprefix driver/backplane/gpio/,lines.o platform.o slot.o slow.o)
iorail-gpio-$(if $(CONFIG_IIO),y) += driver/backplane/gpio/analog.o

obj-m += iorail-serial.o
iorail-serial-y := $(addprefix driver/backplane/serial/,chain.o codec.o cycle.o ldisc.o line.o \
	scan.o service.o)
iorail-serial-$(if $(CONFIG_SERIAL_DEV_BUS),y) += driver/backplane/serial/serdev.o

obj-m += iorail-user.o
iorail-user-y := $(addprefix driver/backplane/,user.o user-link.o)

# Set only for the kernels of the test guests.
obj-$(IORAIL_TEST_MODULES) += tests/kmod/
