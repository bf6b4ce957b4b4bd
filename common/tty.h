/* SPDX-License-Identifier: GPL-2.0 */
/* Opening a serial port for binary frames, at any baud rate. */
#ifndef COMMON_TTY_H
#define COMMON_TTY_H

#include <stdint.h>

enum tty_parity {
	TTY_PARITY_NONE,
	TTY_PARITY_EVEN,
	TTY_PARITY_ODD,
};

/* A character has 8 data bits. */
struct tty_format {
	uint32_t baud;
	enum tty_parity parity;
	uint32_t stop_bits; /* 1 or 2 */
};

/* Returns a descriptor that does not block and holds the port's flock(), or a negative errno. */
int tty_open(const char *path, const struct tty_format *format);

/* Explains an error of tty_open(). */
const char *tty_strerror(int error);

#endif
