// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/tls.h"

#include "common/log.h"
#include "common/textfile.h"

#include <microhttpd.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#define PEM_MAX_BYTES 65536

static bool read_pem(const char *path, char **text)
{
	size_t length;
	int error = textfile_read(path, PEM_MAX_BYTES, text, &length);

	if (error)
		log_line("http: cannot read %s: %s", path, strerror(-error));
	return !error;
}

/* NOLINTBEGIN(readability-non-const-parameter): libmicrohttpd fixes the signature. */
static enum MHD_Result refuse(void *context, struct MHD_Connection *connection, const char *url,
			      const char *method, const char *version, const char *data,
			      size_t *size, void **request)
{
	(void)context, (void)connection, (void)url, (void)method;
	(void)version, (void)data, (void)size, (void)request;
	return MHD_NO;
}
/* NOLINTEND(readability-non-const-parameter) */

/* The judge is the one that will serve them, here with no socket. */
static bool are_a_pair(const struct tls_files *files)
{
	struct MHD_Daemon *trial =
		MHD_start_daemon(MHD_USE_NO_LISTEN_SOCKET | MHD_USE_TLS, 0, NULL, NULL, refuse,
				 NULL, MHD_OPTION_HTTPS_MEM_CERT, files->certificate,
				 MHD_OPTION_HTTPS_MEM_KEY, files->key, MHD_OPTION_END);

	if (!trial)
		return false;
	MHD_stop_daemon(trial);
	return true;
}

bool tls_files_load(struct tls_files *files, const struct http_config *config)
{
	*files = (struct tls_files){ NULL, NULL };
	if (!config->certificate[0] || !net_address_is_set(&config->listen))
		return true;
	if (!read_pem(config->certificate, &files->certificate) ||
	    !read_pem(config->key, &files->key))
		return false;
	if (are_a_pair(files))
		return true;
	log_line("https: %s and %s are not a certificate and its key, in PEM", config->certificate,
		 config->key);
	return false;
}

void tls_files_free(struct tls_files *files)
{
	if (files->key)
		sodium_memzero(files->key, strlen(files->key));
	free(files->key);
	free(files->certificate);
	*files = (struct tls_files){ NULL, NULL };
}
