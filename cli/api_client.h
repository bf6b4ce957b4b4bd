/* SPDX-License-Identifier: GPL-2.0 */
/* Asking a running ioraild, through its local socket, what a browser asks it over the network. */
#ifndef CLI_API_CLIENT_H
#define CLI_API_CLIENT_H

#include "cli/command.h"

#include <jansson.h>

#define API_CLIENT_OPTIONS                                                                         \
	{ "config", "FILE", "find the daemon as its file says", 0 },                               \
	{                                                                                          \
		"state-dir", "DIR", "its state directory (default /var/lib/iorail)", 0             \
	}

struct api_client {
	char state_dir[PATH_MAX];
	char socket[PATH_MAX];
};

/* Each call that returns int gives 0, or an exit status after saying why. */

/* Follows --config and --state-dir, or else $IORAIL_CONFIG. */
int api_locate(const struct invocation *call, struct api_client *client);

/* False only if it is certain that no daemon listens. */
bool api_may_be_served(const struct api_client *client);

/* @path follows /api/v1. @body may be NULL. The caller frees @answer, which is NULL on failure. */
int api_ask(const struct api_client *client, const char *method, const char *path, const char *body,
	    char **answer);
int api_ask_json(const struct api_client *client, const char *method, const char *path,
		 const char *body, json_t **answer);

/* A member of an answer; "-" or 0 if it is null. */
const char *text_of(const json_t *object, const char *name);
long long number_of(const json_t *object, const char *name);

#endif
