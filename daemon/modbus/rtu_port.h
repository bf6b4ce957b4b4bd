/* SPDX-License-Identifier: GPL-2.0 */
/* A serial port whose adapter may vanish and return. No call but the first and the last blocks. */
#ifndef MODBUS_RTU_PORT_H
#define MODBUS_RTU_PORT_H

#include "daemon/modbus/config.h"

#define RTU_NAME "modbus/rtu"

struct rtu_port;

/*
 * Calls @readable from the loop while there are bytes, or a loss, to be read. Does not wait for an
 * absent port. Logs the reason and returns NULL if it could never be used.
 */
struct rtu_port *rtu_port_new(struct event_base *loop, const struct rtu_config *config,
			      void (*readable)(void *context), void *context);
void rtu_port_free(struct rtu_port *port);

/* Returns how many bytes were waiting, up to @size, which is not 0; or -1 if the port is away. */
ssize_t rtu_port_read(struct rtu_port *port, uint8_t *data, size_t size);

bool rtu_port_has_input(const struct rtu_port *port);

/* While it is paused, @readable is not called, and bytes wait in the driver. */
void rtu_port_pause(struct rtu_port *port, bool paused);

/* Hands the driver a whole frame, or takes back what it can and returns false. */
bool rtu_port_write(struct rtu_port *port, const uint8_t *frame, size_t size);

#endif
