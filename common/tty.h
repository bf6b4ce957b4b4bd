/* SPDX-License-Identifier: GPL-2.0 */
/* Opening a serial port for binary frames, at any baud rate. */
#ifndef COMMON_TTY_H
#define COMMON_TTY_H

#include <stddef.h>
#include <stdint.h>

enum tty_parity {
	TTY_PARITY_NONE,
	TTY_PARITY_EVEN,
	TTY_PARITY_ODD,
};

/* Whether the driver switches an RS-485 transmitter with RTS. */
enum tty_rs485 {
	TTY_RS485_KEEP, /* as the device tree or the last user left it */
	TTY_RS485_OFF,
	TTY_RS485_ON, /* RTS is on while sending */
	TTY_RS485_INVERTED,
};

/* In the order of the enums, and ended by NULL. */
extern const char *const tty_parity_names[];
extern const char *const tty_rs485_names[];

/* A character has 8 data bits. */
struct tty_format {
	uint32_t baud;
	enum tty_parity parity;
	uint32_t stop_bits; /* 1 or 2 */
	enum tty_rs485 rs485;
};

/* How long @bytes take on the wire. */
uint64_t tty_transfer_ns(const struct tty_format *format, size_t bytes);

/* Returns a descriptor that does not block and holds the port's flock(), or a negative errno. */
int tty_open(const char *path, const struct tty_format *format);

/* Explains an error of tty_open(). */
const char *tty_strerror(int error);

#endif
