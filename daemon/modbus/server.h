/* SPDX-License-Identifier: GPL-2.0 */
/* The Modbus server: one handler, behind the transports that the configuration turns on. */
#ifndef MODBUS_SERVER_H
#define MODBUS_SERVER_H

#include "daemon/service.h"

/* Its configuration is a struct modbus_config. */
extern const struct service modbus_service;

#endif
