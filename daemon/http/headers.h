/* SPDX-License-Identifier: GPL-2.0 */
/* Judging a request's headers. These are pure functions of text that may be anything. */
#ifndef HTTP_HEADERS_H
#define HTTP_HEADERS_H

#include <stdbool.h>

/*
 * Whether a Host header is an IP address or one of @names, which commas or blanks separate. Any
 * other name may be one that a foreign web site has pointed at us.
 */
bool host_is_ours(const char *host, const char *names);

/* Whether an Origin header names @host. The scheme may differ, as behind a proxy. */
bool origin_is_host(const char *origin, const char *host);

bool content_type_is_json(const char *type);
bool content_type_is_binary(const char *type);

/* Returns the token of an Authorization header, or NULL. */
const char *bearer_token(const char *authorization);

#endif
