/* SPDX-License-Identifier: GPL-2.0 */
/* The EtherNet/IP adapter, as docs/ethernet-ip.md describes it. */
#ifndef ENIP_SERVER_H
#define ENIP_SERVER_H

#include "daemon/service.h"

/* Its configuration is a struct enip_config. */
extern const struct service enip_service;

#endif
