/* SPDX-License-Identifier: GPL-2.0 */
/* Encapsulation over TCP. Each connection has at most one session. */
#ifndef ENIP_SESSION_H
#define ENIP_SESSION_H

#include "daemon/net/connection.h"

/* Its context is a struct adapter. */
extern const struct stream_protocol enip_session_protocol;

#endif
