/* SPDX-License-Identifier: GPL-2.0 */
/* A rail on the gpio backplane, made of the controllers of tests/kmod. */
#ifndef SELFTESTS_BOARD_H
#define SELFTESTS_BOARD_H

#include "sysfs.h"

#define GPIO_DRIVER "/sys/bus/platform/drivers/iorail-gpio"
#define CONTROLLER_DRIVER "/sys/bus/platform/drivers/iorail-test-io"

/* The numbers by which a board refers to them. Only the lines of the first do not sleep. */
enum controller {
	MAPPED,
	EXPANDER,
	CONVERTER,
	CONTROLLERS
};

/* For a slow slot that must not fall silent only because the machine is busy. */
#define PATIENT "timeout-ms=60000"

/* Removes the board and the controllers, whatever the last test left. */
void clear_bench(void);
void set_controllers(unsigned int count);

/* Describes a backplane, as tests/kmod/board.c explains. That its probe fails is no error. */
void set_board(const char *description);

/* The number of its rail, or -1. */
int board_rail(void);

/* Opens that rail, which has no provider. */
struct rig open_board(void);

/* A new board on new controllers. */
struct rig board_rig(const char *description);

/* The files of a controller, which tests/kmod/controller.c lists. */
void set_control(enum controller controller, const char *name, const char *value);
const char *control(enum controller controller, const char *name);

/* These wait for a value, and return it or, in the end, the one that there is instead. */
const char *await_control(enum controller controller, const char *name, const char *value);
const char *await_inputs(const struct rig *rig, unsigned int slot, const char *hex);

/* Returns when @count more transfers have begun. */
void run_transfers(enum controller controller, unsigned int count);

#endif
