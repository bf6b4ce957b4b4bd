/* SPDX-License-Identifier: GPL-2.0 */
/* The web page, its API and the metrics, as docs/web.md and docs/http-api.md describe them. */
#ifndef HTTP_SERVER_H
#define HTTP_SERVER_H

#include "daemon/http/tls.h"
#include "daemon/service.h"

extern const struct service http_service;

/* Whether a running server has just these. */
bool http_server_uses(const void *context, const struct tls_files *files);

#endif
