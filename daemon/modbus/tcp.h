/* SPDX-License-Identifier: GPL-2.0 */
/* The Modbus/TCP server. */
#ifndef MODBUS_TCP_H
#define MODBUS_TCP_H

#include "daemon/net/stream.h"
#include "daemon/station/station.h"

struct modbus_tcp_server;

/* Logs the reason and returns NULL on failure. */
struct modbus_tcp_server *modbus_tcp_server_new(struct event_base *loop, struct station *station,
						const struct stream_config *config);
void modbus_tcp_server_free(struct modbus_tcp_server *server);

const union net_address *modbus_tcp_server_address(const struct modbus_tcp_server *server);

#endif
