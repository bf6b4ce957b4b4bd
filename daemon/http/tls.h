/* SPDX-License-Identifier: GPL-2.0 */
/* The certificate and the key of HTTPS. */
#ifndef HTTP_TLS_H
#define HTTP_TLS_H

#include "daemon/http/config.h"

/* In PEM. Both are NULL for plain HTTP. */
struct tls_files {
	char *certificate, *key;
};

/* Reads them, and checks that they are a pair. Logs the reason and returns false if not. */
bool tls_files_load(struct tls_files *files, const struct http_config *config);

/* Also after a load that failed. */
void tls_files_free(struct tls_files *files);

#endif
