// SPDX-License-Identifier: GPL-2.0
#include "daemon/check.h"

#include "common/log.h"
#include "daemon/endpoints.h"

#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>

/* What is not there yet may come. What is there as something else will not do. */
static bool is_absent_or(const char *key, const char *path, mode_t kind, mode_t other_kind,
			 const char *expected)
{
	struct stat file;

	if (stat(path, &file) < 0 || (file.st_mode & S_IFMT) == kind ||
	    (file.st_mode & S_IFMT) == other_kind)
		return true;
	log_line("%s: %s is not %s", key, path, expected);
	return false;
}

static bool socket_path_fits(const char *path)
{
	const size_t limit = sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1;

	if (strlen(path) > limit)
		log_line("[http] socket: a socket's path must have 1 to %zu bytes", limit);
	return strlen(path) <= limit;
}

bool check_config(const char *path, struct config *config, struct tls_files *tls)
{
	*tls = (struct tls_files){ NULL, NULL };
	return config_load(config, path) && endpoints_are_distinct(config) &&
	       is_absent_or("[station] rail", config->station.rail, S_IFCHR, S_IFSOCK,
			    "a rail's device or a simulator's socket") &&
	       is_absent_or("[station] state_dir", config->station.state_dir, S_IFDIR, 0,
			    "a directory") &&
	       is_absent_or("[modbus] rtu", config->modbus.rtu.path, S_IFCHR, 0, "a serial port") &&
	       is_absent_or("[http] socket", config->http.socket, S_IFSOCK, 0, "a socket") &&
	       socket_path_fits(config->http.socket) && realtime_check(&config->realtime) &&
	       tls_files_load(tls, &config->http);
}
