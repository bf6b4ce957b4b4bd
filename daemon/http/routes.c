// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/internal.h"
#include "daemon/http/web_files.h"
#include "daemon/station/settings_document.h"

#include <string.h>

#define SMALL_BODY 4096
#define BODY 65536
#define FIRMWARE_BODY (IORAIL_FIRMWARE_HEADER_BYTES + IORAIL_FIRMWARE_MAX_BYTES)

/* A test holds web/openapi.json to this table. */
static const struct route routes[] = {
	{ "GET", API "/openapi.json", get_openapi, ACCESS_OPEN, 0 },
	{ "GET", API "/session", get_session, ACCESS_OPEN, 0 },
	{ "POST", API "/session", post_session, ACCESS_OPEN, SMALL_BODY },
	{ "DELETE", API "/session", delete_session, ACCESS_LOGIN, 0 },
	{ "PUT", API "/password", put_password, ACCESS_ADMINISTER, SMALL_BODY },
	{ "GET", API "/tokens", get_tokens, ACCESS_LOGIN, 0 },
	{ "POST", API "/tokens", post_token, ACCESS_ADMINISTER, SMALL_BODY },
	{ "DELETE", API "/tokens/{name}", delete_token, ACCESS_ADMINISTER, 0 },
	{ "GET", API "/station", get_station, ACCESS_READ, 0 },
	{ "POST", API "/station/restart", post_restart, ACCESS_CHANGE, 0 },
	{ "POST", API "/station/clear-watchdog", post_clear_watchdog, ACCESS_CHANGE, 0 },
	{ "GET", API "/settings", get_settings, ACCESS_READ, 0 },
	{ "PATCH", API "/settings", patch_settings, ACCESS_CHANGE, BODY },
	{ "GET", API "/live", get_live, ACCESS_READ, 0 },
	{ "GET", API "/stream", get_stream, ACCESS_READ, 0 },
	{ "GET", API "/slots", get_slots, ACCESS_READ, 0 },
	{ "GET", API "/slots/{slot}", get_slot, ACCESS_READ, 0 },
	{ "PATCH", API "/slots/{slot}/labels", patch_labels, ACCESS_CHANGE, BODY },
	{ "PUT", API "/slots/{slot}/role", put_role, ACCESS_CHANGE, SMALL_BODY },
	{ "PATCH", API "/slots/{slot}/outputs", patch_outputs, ACCESS_CHANGE, BODY },
	{ "GET", API "/slots/{slot}/parameters", get_parameters, ACCESS_READ, 0 },
	{ "PATCH", API "/slots/{slot}/parameters", patch_parameters, ACCESS_CHANGE, BODY },
	{ "GET", API "/slots/{slot}/firmware", get_firmware, ACCESS_READ, 0 },
	{ "POST", API "/slots/{slot}/firmware", post_firmware, ACCESS_CHANGE, FIRMWARE_BODY },
	{ "GET", API "/image", get_image, ACCESS_READ, 0 },
	{ "PATCH", API "/image/outputs", patch_image, ACCESS_CHANGE, BODY },
	{ "GET", API "/events", get_events, ACCESS_READ, 0 },
	{ "GET", API "/events.csv", get_events_csv, ACCESS_READ, 0 },
	{ "GET", API "/map.csv", get_map_csv, ACCESS_READ, 0 },
	{ "GET", API "/station.eds", get_eds, ACCESS_READ, 0 },
	{ "GET", API "/backup", get_backup, ACCESS_READ, 0 },
	{ "POST", API "/restore", post_restore, ACCESS_CHANGE, SETTINGS_DOCUMENT_MAX_BYTES },
	{ "GET", API "/update", get_update, ACCESS_READ, 0 },
	{ "POST", API "/update", post_update, ACCESS_CHANGE, 0 }, /* it checks its own body */
	{ "GET", "/metrics", get_metrics, ACCESS_READ, 0 },
};

/* The page's own files hold nothing of the station, and the login form is among them. */
static const struct route page = { "GET", "/{name}", get_web_file, ACCESS_OPEN, 0 };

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
