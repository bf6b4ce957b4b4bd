/* SPDX-License-Identifier: GPL-2.0 */
/* The files of web/, which mk/web.mk builds into the daemon. */
#ifndef HTTP_WEB_FILES_H
#define HTTP_WEB_FILES_H

#include <stddef.h>

struct web_file {
	const char *name; /* NULL ends the table */
	const char *type;
	const unsigned char *data;
	size_t size;
};

extern const struct web_file web_files[];

/* Returns NULL if there is none. */
const struct web_file *web_file_find(const char *name);

#endif
