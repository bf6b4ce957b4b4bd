// SPDX-License-Identifier: GPL-2.0
#include "common/tty.h"

#include "common/clock.h"

/* Not <termios.h>, which knows only a list of baud rates. */
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <linux/tty.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define BAUD_TOLERANCE_PERCENT 2

const char *const tty_parity_names[] = { "none", "even", "odd", NULL };
const char *const tty_rs485_names[] = { "keep", "off", "on", "inverted", NULL };

uint64_t tty_transfer_ns(const struct tty_format *format, size_t bytes)
{
	unsigned int bits = 1 + 8 + (format->parity != TTY_PARITY_NONE) + format->stop_bits;

	return NS_PER_S * bytes * bits / format->baud;
}

/* The delays and the termination belong to the board, and stay as they are. */
static int set_rs485(int fd, enum tty_rs485 mode)
{
	static const uint32_t flags[] = {
		[TTY_RS485_ON] = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND,
		[TTY_RS485_INVERTED] = SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND,
	};
	const uint32_t ours = flags[TTY_RS485_ON] | flags[TTY_RS485_INVERTED];
	struct serial_rs485 rs485 = { 0 };

	if (mode == TTY_RS485_KEEP)
		return 0;
	if (ioctl(fd, TIOCGRS485, &rs485) < 0 && errno != ENOTTY)
		return -errno;
	if (mode == TTY_RS485_OFF && !(rs485.flags & SER_RS485_ENABLED))
		return 0;
	rs485.flags = (rs485.flags & ~ours) | flags[mode];
	if (ioctl(fd, TIOCSRS485, &rs485) < 0)
		return errno == ENOTTY || errno == EINVAL ? -EOPNOTSUPP : -errno;

	/* A driver answers a polarity that it lacks by choosing the other. */
	return (rs485.flags & flags[mode]) == flags[mode] ? 0 : -EOPNOTSUPP;
}

static int configure(int fd, const struct tty_format *format)
{
	struct termios2 settings;
	int discipline;

	if (ioctl(fd, TCGETS2, &settings) < 0 || ioctl(fd, TIOCGETD, &discipline) < 0)
		return -errno;
	if (discipline != N_TTY || flock(fd, LOCK_EX | LOCK_NB) < 0)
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
	return set_rs485(fd, format->rs485);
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
	if (error == -EOPNOTSUPP)
		return "the port's driver does not have that RS-485 mode";
	return strerror(-error);
}
