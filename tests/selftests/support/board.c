// SPDX-License-Identifier: GPL-2.0
#include "board.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

#define RAIL_PREFIX GPIO_DRIVER "/iorail-gpio/iorail"

static const char *control_path(enum controller controller, const char *name)
{
	return text("/sys/bus/platform/devices/iorail-test-io.%u/%s", controller, name);
}

void clear_bench(void)
{
	/* Unbinding waits for a stalled transfer. */
	for (enum controller controller = MAPPED; controller < CONTROLLERS; controller++)
		write_file(control_path(controller, "stalled"), "0");
	set_board("\n");
	set_controllers(0);
}

void set_controllers(unsigned int count)
{
	MUST(write_file(CONTROLLER_DRIVER "/controllers", text("%u", count)));
}

void set_board(const char *description)
{
	MUST(write_file(CONTROLLER_DRIVER "/board", description));
}

int board_rail(void)
{
	int number = -1;
	glob_t rails;

	if (glob(RAIL_PREFIX "[0-9]*", 0, NULL, &rails) == 0)
		number = (int)strtol(rails.gl_pathv[0] + strlen(RAIL_PREFIX), NULL, 10);
	globfree(&rails);
	return number;
}

struct rig open_board(void)
{
	struct rig rig = { .owner = shared_memory(sizeof(*rig.owner)) };

	REQUIRE(EVENTUALLY(board_rail() >= 0 && exists(rail_device(board_rail()))));
	rig.number = board_rail();
	*rig.owner = open_writer(rig.number);
	REQUIRE(await_state(rig.owner, IORAIL_RUNNING) == IORAIL_RUNNING);
	return rig;
}

struct rig board_rig(const char *description)
{
	clear_bench();
	set_controllers(CONTROLLERS);
	set_board(description);
	return open_board();
}

void set_control(enum controller controller, const char *name, const char *value)
{
	MUST(write_file(control_path(controller, name), value));
}

const char *control(enum controller controller, const char *name)
{
	return read_line(control_path(controller, name));
}

const char *await_control(enum controller controller, const char *name, const char *value)
{
	const char *wanted = strdupa(value);
	const char *seen;

	EVENTUALLY(strcmp(seen = control(controller, name), wanted) == 0);
	return seen;
}

const char *await_inputs(const struct rig *rig, unsigned int slot, const char *hex)
{
	const char *seen;

	EVENTUALLY(strcmp(seen = inputs_of(rig->owner, slot), hex) == 0);
	return seen;
}

static unsigned long transfers(enum controller controller)
{
	return strtoul(control(controller, "begun"), NULL, 10);
}

void run_transfers(enum controller controller, unsigned int count)
{
	unsigned long last = transfers(controller) + count;

	REQUIRE(EVENTUALLY(transfers(controller) >= last));
}
