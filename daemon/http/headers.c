// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/headers.h"

#include "common/net_address.h"

#include <string.h>

#define SEPARATORS ", \t"

bool host_is_ours(const char *host, const char *names)
{
	size_t length = strcspn(host, ":");
	const char *port = host + length + (host[length] == ':');
	union net_address address;

	if (net_address_parse(host, 0, &address))
		return true;
	if (length && host[length - 1] == '.')
		length--;
	if (!length || port[strspn(port, "0123456789")])
		return false;
	for (const char *name = names; *name; name += strspn(name, SEPARATORS)) {
		size_t size = strcspn(name, SEPARATORS);

		if (size == length && strncasecmp(name, host, length) == 0)
			return true;
		name += size;
	}
	return false;
}

/* Returns what follows @prefix, in any letter case, or NULL. */
static const char *after(const char *text, const char *prefix)
{
	return text && strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) :
									NULL;
}

bool origin_is_host(const char *origin, const char *host)
{
	const char *named = after(origin, "http://") ?: after(origin, "https://");

	return named && host && strcasecmp(named, host) == 0;
}

static bool content_type_is(const char *type, const char *wanted)
{
	const char *rest = after(type, wanted);

	return rest && (!*rest || rest[strspn(rest, " \t")] == ';');
}

bool content_type_is_json(const char *type)
{
	return content_type_is(type, "application/json");
}

bool content_type_is_binary(const char *type)
{
	return content_type_is(type, "application/octet-stream");
}

const char *bearer_token(const char *authorization)
{
	const char *token = after(authorization, "Bearer ");

	return token ? token + strspn(token, " ") : NULL;
}
