/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A line's serial port or TCP connection: one request at a time, and no reply but its own.
 * Calls block, and a port belongs to one thread, as a libmodbus context must.
 */
#ifndef BRIDGE_PORT_H
#define BRIDGE_PORT_H

#include <modbus/modbus.h>

#include "bridge/config.h"

struct port {
	const struct line_config *config;
	modbus_t *modbus; /* NULL while closed */
	bool owes_reply[UINT8_MAX + 1]; /* serial units that may yet answer an old request */
};

struct transfer {
	unsigned int unit;
	unsigned int function;
	unsigned int address;
	unsigned int count;
	uint16_t values[MAX_CHANNELS]; /* one for each bit or register */
};

/* The device answered, but perhaps to an earlier request. Ask again. */
#define PORT_AMBIGUOUS (-1)

/*
 * Does all the waiting that comes before a request, so that the caller can choose its values after
 * that: opens the port if need be, and lets a serial line fall quiet. Returns 0 or an errno.
 */
int port_prepare(struct port *port);

/* Follows port_prepare(). Returns 0, PORT_AMBIGUOUS, or an errno, perhaps one of libmodbus. */
int port_transfer(struct port *port, struct transfer *transfer);

void port_close(struct port *port);

/* Explains an error of port_prepare() or port_transfer(). */
const char *port_strerror(int error);

/* The Modbus exception that @error stands for, or 0. */
static inline unsigned int port_exception(int error)
{
	return error >= EMBXILFUN && error <= EMBXGTAR ? error - MODBUS_ENOBASE : 0;
}

#endif
