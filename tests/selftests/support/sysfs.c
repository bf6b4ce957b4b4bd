// SPDX-License-Identifier: GPL-2.0
#include "sysfs.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

int write_file(const char *path, const char *value)
{
	int fd = open(path, O_WRONLY | O_TRUNC);
	int error;

	if (fd < 0)
		return errno;
	error = error_of(write(fd, value, strlen(value)));
	close(fd);
	return error;
}

const char *device_path(const struct rig *rig, unsigned int slot)
{
	if (slot == RAIL)
		return text("/sys/bus/iorail/devices/iorail%u", rig->number);
	return text("/sys/bus/iorail/devices/iorail%u.%u", rig->number, slot);
}

const char *attribute_path(const struct rig *rig, unsigned int slot, const char *name)
{
	return text("%s/%s", device_path(rig, slot), name);
}

const char *read_line(const char *path)
{
	int fd = open(path, O_RDONLY);
	char value[1024];
	ssize_t size = fd < 0 ? -1 : read(fd, value, sizeof(value));
	int error = error_of(size);

	if (fd >= 0)
		close(fd);
	if (size < 0)
		return text("<%s>", strerrorname_np(error));
	REQUIRE(size > 0 && value[size - 1] == '\n');
	return text("%.*s", (int)size - 1, value);
}

const char *shown(const struct rig *rig, unsigned int slot, const char *name)
{
	return read_line(attribute_path(rig, slot, name));
}

uint64_t shown_number(const struct rig *rig, unsigned int slot, const char *name)
{
	const char *value = shown(rig, slot, name);

	REQUIRE(*value && strspn(value, "0123456789") == strlen(value));
	return strtoull(value, NULL, 10);
}

int store(const struct rig *rig, unsigned int slot, const char *name, const char *value)
{
	return write_file(attribute_path(rig, slot, name), value);
}

const char *await_shown(const struct rig *rig, unsigned int slot, const char *name,
			const char *value)
{
	const char *wanted = strdupa(value);
	const char *seen;

	EVENTUALLY(strcmp(seen = shown(rig, slot, name), wanted) == 0);
	return seen;
}
