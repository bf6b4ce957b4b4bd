# SPDX-License-Identifier: GPL-2.0

ccflags-y := -I$(src)/uapi -I$(src)/driver

obj-m += iorail.o
iorail-y := $(addprefix driver/,announce.o chrdev.o core.o rail-sysfs.o slot.o slow.o thread.o)
iorail-y += $(addprefix driver/engine/,chores.o claims.o clock.o command.o cycle.o engine.o \
	events.o health.o image.o module.o outputs.o scan.o service.o)

obj-m += iorail-user.o
iorail-user-y := $(addprefix driver/backplane/,user.o user-link.o)
