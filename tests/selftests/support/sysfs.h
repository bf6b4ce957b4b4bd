/* SPDX-License-Identifier: GPL-2.0 */
/* The attributes of rails and slots. Slot 0 stands for the rail. */
#ifndef SELFTESTS_SYSFS_H
#define SELFTESTS_SYSFS_H

#include "rig.h"

#define RAIL 0
#define PLATFORM_DRIVER "/sys/bus/platform/drivers/iorail-user"

bool exists(const char *path);
int write_file(const char *path, const char *value);

const char *device_path(const struct rig *rig, unsigned int slot);
const char *attribute_path(const struct rig *rig, unsigned int slot, const char *name);

/* The value without its newline, which must be there; or the errno by name, as "<ENOENT>". */
const char *read_line(const char *path);
const char *shown(const struct rig *rig, unsigned int slot, const char *name);
uint64_t shown_number(const struct rig *rig, unsigned int slot, const char *name);
int store(const struct rig *rig, unsigned int slot, const char *name, const char *value);

/* Waits for a value, and returns it or, in the end, the one that there is instead. */
const char *await_shown(const struct rig *rig, unsigned int slot, const char *name,
			const char *value);

#endif
