/* SPDX-License-Identifier: GPL-2.0 */
/* CC-Link IE Field Basic and SLMP. Their configuration is a struct cclink_config. */
#ifndef CCLINK_SERVER_H
#define CCLINK_SERVER_H

#include "daemon/cclink/config.h"
#include "daemon/service.h"

extern const struct service cclink_service;

#endif
