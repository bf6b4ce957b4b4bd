// SPDX-License-Identifier: LGPL-2.1-or-later
/* The serial backplane's line discipline. */
#include "iorail-serial.h"

#include <errno.h>
#include <linux/tty.h>
#include <sys/ioctl.h>

#include "transport.h"

static int set_discipline(int fd, int discipline)
{
	return iorail_ioctl(fd, TIOCSETD, &discipline);
}

int iorail_serial_attach(int fd, const struct iorail_rack *rack,
			 const struct iorail_serial_timing *timing)
{
	struct iorail_serial_attach attach = { .rack = *rack, .timing = *timing };
	int err = set_discipline(fd, IORAIL_SERIAL_LDISC);

	if (err)
		return err == -EINVAL ? -EPROTONOSUPPORT : err;
	err = iorail_ioctl(fd, IORAIL_SERIAL_ATTACH, &attach);
	/* A rail that is there already is somebody's, and must stay. */
	if (err && err != -EEXIST)
		set_discipline(fd, N_TTY);
	return err ? err : (int)attach.number;
}

int iorail_serial_detach(int fd)
{
	return set_discipline(fd, N_TTY);
}
