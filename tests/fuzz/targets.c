// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/targets.h"

const struct target *const targets[] = {
	&modbus_target,	  &rtu_target,	  &cip_target, &class1_target,
	&cclink_target,	  &slmp_target,	  &api_target, &serial_target,
	&settings_target, &config_target, NULL,
};

const struct target *target_find(const char *name)
{
	const struct target *const *target = targets;

	while (*target && strcmp((*target)->name, name) != 0)
		target++;
	return *target;
}
