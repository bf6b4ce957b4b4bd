/* SPDX-License-Identifier: GPL-2.0 */
/* The [http] section of the configuration. */
#ifndef HTTP_CONFIG_H
#define HTTP_CONFIG_H

#include "common/inifile.h"
#include "common/net_address.h"

#include <limits.h>

#define HTTP_HOSTS_BYTES 512

struct http_config {
	union net_address listen; /* without it, only the local socket is served */
	char socket[PATH_MAX]; /* empty for the one in the state directory */
	char certificate[PATH_MAX];
	char key[PATH_MAX];
	char hosts[HTTP_HOSTS_BYTES];
	bool open_reading;
	uint32_t max_connections;
	uint32_t idle_timeout_s;
	uint32_t session_timeout_s;
	uint32_t update_max_mib;
	char update_dir[PATH_MAX]; /* empty for the state directory */
};

extern const struct inifile_key http_keys[];

void http_config_init(struct http_config *config);

/* For the file's check. */
bool http_config_check(struct inifile *file, const struct http_config *config);

/* Gives the local socket's path, which may be too long for a socket. Returns 0 or -ENAMETOOLONG. */
int http_socket_path(char path[PATH_MAX], const struct http_config *config, const char *state_dir);

#endif
