// SPDX-License-Identifier: GPL-2.0
/* Sets a rail's cycle, which restarts its measurements, and later prints their mean lateness in ns.
 */
#include "tests/bench/support.h"

#include <err.h>
#include <iorail.h>
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	struct iorail_status status;
	struct iorail *rail;

	if (argc != 4)
		errx(2, "usage: cycle-lateness RAIL MILLISECONDS INTERVAL_US");

	uint32_t milliseconds = number_argument(argv[2], 1, MAX_MILLISECONDS);
	uint32_t interval_us = number_argument(argv[3], IORAIL_CYCLE_MIN_US, IORAIL_CYCLE_MAX_US);
	int error = iorail_open(argv[1], IORAIL_OPEN_WRITE, &rail);

	if (!error)
		error = iorail_set_cycle(rail, interval_us);
	if (!error) {
		usleep(milliseconds * 1000);
		error = iorail_read_status(rail, &status);
	}
	if (error)
		errx(1, "%s: %s", argv[1], iorail_strerror(error));
	if (status.state != IORAIL_RUNNING)
		errx(1, "%s is %s", argv[1], iorail_state_name(status.state));
	printf("%u %u\n", status.timing.late_mean_ns, status.timing.work_mean_ns);
	iorail_close(rail);
	return fflush(stdout) != 0;
}
