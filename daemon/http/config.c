// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/config.h"

#include "daemon/station/state_dir.h"

#include <string.h>

#define HTTP_PORT 80
#define SOCKET_NAME "api.sock"
#define HOST_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_., \t"

static bool parse_address(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *field)
{
	(void)key;
	return net_address_parse(value, HTTP_PORT, field) ||
	       inifile_expected(file, "an IP address and a port, such as 0.0.0.0:80 or [::1]:8080");
}

static bool parse_hosts(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	if (value[strspn(value, HOST_LETTERS)])
		return inifile_expected(file,
					"host names without ports, such as io3.plant, press-2");
	return inifile_text(file, key, value, field);
}

#define FIELD(member) INIFILE_FIELD(struct http_config, member)

const struct inifile_key http_keys[] = {
	{ "listen", parse_address, FIELD(listen) },
	{ "socket", inifile_text, FIELD(socket) },
	{ "certificate", inifile_text, FIELD(certificate) },
	{ "key", inifile_text, FIELD(key) },
	{ "hosts", parse_hosts, FIELD(hosts) },
	{ "open_reading", inifile_boolean, FIELD(open_reading) },
	{ "max_connections", inifile_number, FIELD(max_connections), .min = 4, .max = 1024 },
	{ "idle_timeout_s", inifile_number, FIELD(idle_timeout_s), .min = 1, .max = 3600 },
	{ "session_timeout_s", inifile_number, FIELD(session_timeout_s), .min = 1, .max = 43200 },
	{ "update_max_mib", inifile_number, FIELD(update_max_mib), .min = 1, .max = 4095 },
	{ "update_dir", inifile_text, FIELD(update_dir) },
	{ .name = NULL },
};

void http_config_init(struct http_config *config)
{
	*config = (struct http_config){
		.open_reading = true,
		.max_connections = 64,
		.idle_timeout_s = 15,
		.session_timeout_s = 1800,
		.update_max_mib = 1024,
	};
}

bool http_config_check(struct inifile *file, const struct http_config *config)
{
	const char *given = config->key[0] ? "key" : "certificate";

	return !config->certificate[0] == !config->key[0] ||
	       inifile_fail(file, inifile_line_of(file, "http", 0, given),
			    "HTTPS needs both a certificate and a key, and only the %s is given",
			    given);
}

int http_socket_path(char path[PATH_MAX], const struct http_config *config, const char *state_dir)
{
	if (!config->socket[0])
		return state_dir_path(path, state_dir, SOCKET_NAME);
	memcpy(path, config->socket, PATH_MAX);
	return 0;
}
