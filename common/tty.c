// SPDX-License-Identifier: GPL-2.0
#include "common/tty.h"

/* Not <termios.h>, which knows only a list of baud rates. */
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define BAUD_TOLERANCE_PERCENT 2

static int configure(int fd, const struct tty_format *format)
{
	struct termios2 settings;

	if (ioctl(fd, TCGETS2, &settings) < 0)
		return -errno;
	if (flock(fd, LOCK_EX | LOCK_NB) < 0)
		return -EBUSY;

	settings.c_iflag = IGNBRK | (format->parity == TTY_PARITY_NONE ? 0 : INPCK);
	settings.c_oflag = 0;
	settings.c_lflag = 0;
	settings.c_cflag = BOTHER | CS8 | CREAD | CLOCAL | (format->stop_bits == 2 ? CSTOPB : 0) |
			   (format->parity == TTY_PARITY_NONE ? 0 : PARENB) |
			   (format->parity == TTY_PARITY_ODD ? PARODD : 0);
	settings.c_ispeed = settings.c_ospeed = format->baud;
	settings.c_cc[VMIN] = 1;
	settings.c_cc[VTIME] = 0;
	if (ioctl(fd, TCSETS2, &settings) < 0 || ioctl(fd, TCGETS2, &settings) < 0 ||
	    ioctl(fd, TCFLSH, TCIOFLUSH) < 0)
		return -errno;

	/* A driver answers a rate that it cannot make by choosing another. */
	if (llabs((long long)settings.c_ospeed - format->baud) * 100 >
	    (long long)format->baud * BAUD_TOLERANCE_PERCENT)
		return -ERANGE;
	return 0;
}

int tty_open(const char *path, const struct tty_format *format)
{
	int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	int error = fd < 0 ? -errno : configure(fd, format);

	if (error && fd >= 0)
		close(fd);
	return error ? error : fd;
}

const char *tty_strerror(int error)
{
	if (error == -ENOTTY)
		return "it is not a serial port";
	if (error == -EBUSY)
		return "another program is using the port";
	if (error == -ERANGE)
		return "the port cannot make that baud rate";
	return strerror(-error);
}
