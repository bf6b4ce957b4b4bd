/* SPDX-License-Identifier: GPL-2.0 */
/* Each has its seeds in the directory of its name. */
#ifndef FUZZ_TARGETS_H
#define FUZZ_TARGETS_H

#include "tests/fuzz/script.h"

extern const struct target modbus_target, rtu_target, cip_target, class1_target, cclink_target,
	slmp_target, serial_target, api_target, settings_target, config_target;

/* Ends with NULL. */
extern const struct target *const targets[];

/* Returns NULL if there is none. */
const struct target *target_find(const char *name);

#endif
