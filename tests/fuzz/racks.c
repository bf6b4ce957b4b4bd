// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/racks.h"

#include "tests/fuzz/host.h"
#include "tests/fuzz/script.h"

#include <stdlib.h>

#define SLOT(number, module) "[slot " #number "]\nmodule = " module "\n"

/* clang-format off */
static const char *const texts[] = {
	/* 14 bytes of inputs, and 12 of outputs. */
	SLOT(1, "RIO3-YTP16T") SLOT(2, "RIO3-YTP16T") SLOT(3, "di12") "input = 3402\n"
	SLOT(4, "RIO3-AX4V") SLOT(5, "ao2") SLOT(6, "raw3x3") SLOT(7, "ST-2324"),

	SLOT(1, "R-9041") SLOT(2, "R-9041") SLOT(3, "R-9017C1H") "terminal 3 = 8 mA, hart\n"
	SLOT(4, "R-9028CH") "terminal 0 = hart\n" SLOT(5, "R-9019") SLOT(6, "R-9084")
	SLOT(7, "R-9015") SLOT(8, "R-PWM8"),

	SLOT(1, "raw64x64") SLOT(2, "raw64x64") SLOT(3, "raw64x64") SLOT(4, "raw63x63")
	SLOT(5, "di200") SLOT(6, "do200") SLOT(7, "R-9040"),
};
/* clang-format on */

#define RACK_COUNT (sizeof(texts) / sizeof(texts[0]))

/* Building a rack takes long, for the megabytes of its histories. Those are never read here. */
struct rack *racks_fresh(unsigned int choice)
{
	static struct rack *originals[RACK_COUNT], rack;
	struct rack **original = &originals[choice % RACK_COUNT];

	if (!*original) {
		const char *path =
			host_write("rack.ini", reader_of_text(texts[choice % RACK_COUNT]));
		char error[INIFILE_ERROR_BYTES];
		const struct rackfile *file = rackfile_read(path, error);

		if (!file)
			script_fail(__FILE__, __LINE__, error);
		*original = rack_new(file, 0);
		require(*original);
	}
	return memcpy(&rack, *original, offsetof(struct rack, histories));
}
