// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/internal.h"
#include "daemon/http/web_files.h"
#include "daemon/station/settings_document.h"

#include <string.h>

#define BODY(kind, max_bytes)                                                                      \
	{                                                                                          \
		kind, max_bytes                                                                    \
	}
#define NO_BODY BODY(BODY_NONE, 0)
#define SMALL_OBJECT BODY(BODY_OBJECT, 4096)
#define OBJECT BODY(BODY_OBJECT, 65536)
#define BACKUP BODY(BODY_SEALED, SETTINGS_DOCUMENT_MAX_BYTES)
#define FIRMWARE BODY(BODY_BYTES, IORAIL_FIRMWARE_HEADER_BYTES + IORAIL_FIRMWARE_MAX_BYTES)
#define BUNDLE BODY(BODY_BUNDLE, 0)

/* A test holds web/openapi.json to this table. */
static const struct route routes[] = {
	{ "GET", API "/openapi.json", get_openapi, ACCESS_OPEN, NO_BODY },
	{ "GET", API "/session", get_session, ACCESS_OPEN, NO_BODY },
	{ "POST", API "/session", post_session, ACCESS_OPEN, SMALL_OBJECT },
	{ "DELETE", API "/session", delete_session, ACCESS_LOGIN, NO_BODY },
	{ "PUT", API "/password", put_password, ACCESS_ADMINISTER, SMALL_OBJECT },
	{ "GET", API "/tokens", get_tokens, ACCESS_LOGIN, NO_BODY },
	{ "POST", API "/tokens", post_token, ACCESS_ADMINISTER, SMALL_OBJECT },
	{ "DELETE", API "/tokens/{name}", delete_token, ACCESS_ADMINISTER, NO_BODY },
	{ "GET", API "/station", get_station, ACCESS_READ, NO_BODY },
	{ "POST", API "/station/restart", post_restart, ACCESS_CHANGE, NO_BODY },
	{ "POST", API "/station/clear-watchdog", post_clear_watchdog, ACCESS_CHANGE, NO_BODY },
	{ "GET", API "/settings", get_settings, ACCESS_READ, NO_BODY },
	{ "PATCH", API "/settings", patch_settings, ACCESS_CHANGE, OBJECT },
	{ "GET", API "/live", get_live, ACCESS_READ, NO_BODY },
	{ "GET", API "/stream", get_stream, ACCESS_READ, NO_BODY },
	{ "GET", API "/slots", get_slots, ACCESS_READ, NO_BODY },
	{ "GET", API "/slots/{slot}", get_slot, ACCESS_READ, NO_BODY },
	{ "PATCH", API "/slots/{slot}/labels", patch_labels, ACCESS_CHANGE, OBJECT },
	{ "PUT", API "/slots/{slot}/role", put_role, ACCESS_CHANGE, SMALL_OBJECT },
	{ "PATCH", API "/slots/{slot}/outputs", patch_outputs, ACCESS_CHANGE, OBJECT },
	{ "GET", API "/slots/{slot}/parameters", get_parameters, ACCESS_READ, NO_BODY },
	{ "PATCH", API "/slots/{slot}/parameters", patch_parameters, ACCESS_CHANGE, OBJECT },
	{ "GET", API "/slots/{slot}/firmware", get_firmware, ACCESS_READ, NO_BODY },
	{ "POST", API "/slots/{slot}/firmware", post_firmware, ACCESS_CHANGE, FIRMWARE },
	{ "GET", API "/image", get_image, ACCESS_READ, NO_BODY },
	{ "PATCH", API "/image/outputs", patch_image, ACCESS_CHANGE, OBJECT },
	{ "GET", API "/events", get_events, ACCESS_READ, NO_BODY },
	{ "GET", API "/events.csv", get_events_csv, ACCESS_READ, NO_BODY },
	{ "GET", API "/map.csv", get_map_csv, ACCESS_READ, NO_BODY },
	{ "GET", API "/station.eds", get_eds, ACCESS_READ, NO_BODY },
	{ "GET", API "/backup", get_backup, ACCESS_READ, NO_BODY },
	{ "POST", API "/restore", post_restore, ACCESS_CHANGE, BACKUP },
	{ "GET", API "/update", get_update, ACCESS_READ, NO_BODY },
	{ "POST", API "/update", post_update, ACCESS_CHANGE, BUNDLE },
	{ "GET", "/metrics", get_metrics, ACCESS_READ, NO_BODY },
};

/* The page's own files hold nothing of the station, and the login form is among them. */
static const struct route page = { "GET", "/{name}", get_web_file, ACCESS_OPEN, NO_BODY };

const struct web_file *web_file_find(const char *name)
{
	for (const struct web_file *file = web_files; file->name; file++) {
		if (strcmp(file->name, *name ? name : "index.html") == 0)
			return file;
	}
	return NULL;
}

static bool matches(const char *pattern, const char *path, char *name, size_t size)
{
	size_t fixed = strcspn(pattern, "{"), length;

	if (!pattern[fixed])
		return strcmp(pattern, path) == 0;
	if (strncmp(pattern, path, fixed) != 0)
		return false;
	length = strcspn(path + fixed, "/");
	if (strcmp(strchr(pattern, '}') + 1, path + fixed + length) != 0)
		return false;
	snprintf(name, size, "%.*s", (int)length, path + fixed);
	return true;
}

static void offer(struct exchange *exchange, const struct route *route, const char *method,
		  char allowed[ALLOWED_BYTES])
{
	size_t used = strlen(allowed);

	snprintf(allowed + used, ALLOWED_BYTES - used, "%s%s", used ? ", " : "", route->method);
	if (strcmp(route->method, method) == 0)
		exchange->route = route;
}

void routes_find(struct exchange *exchange, const char *method, const char *path,
		 char allowed[ALLOWED_BYTES])
{
	allowed[0] = '\0';
	for (size_t i = 0; i < sizeof(routes) / sizeof(routes[0]); i++) {
		if (matches(routes[i].path, path, exchange->name, sizeof(exchange->name)))
			offer(exchange, &routes[i], method, allowed);
	}
	if (matches(page.path, path, exchange->name, sizeof(exchange->name)) &&
	    web_file_find(exchange->name))
		offer(exchange, &page, method, allowed);
}
