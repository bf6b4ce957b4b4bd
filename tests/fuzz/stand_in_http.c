// SPDX-License-Identifier: GPL-2.0
/* In place of all that the HTTP server would wait for, or reach outside this process. */
#include "daemon/net/listener.h"
#include "daemon/update/rauc.h"
#include "tests/fuzz/script.h"

#include <errno.h>
#include <iorail.h>
#include <sodium.h>
#include <stdio.h>

/* mk/fuzz.mk has the linker put these in place of the real ones. */
int __wrap_loop_start_thread(void);
int __wrap_setpriority(void);
int __wrap_iorail_flash(void);
int __wrap_crypto_pwhash_str_alg(char *hash, const char *password, unsigned long long length);
int __wrap_crypto_pwhash_str_verify(const char *hash, const char *password,
				    unsigned long long length);

/* The target runs that thread's loop itself. */
int __wrap_loop_start_thread(void)
{
	return 0;
}

int __wrap_setpriority(void)
{
	return 0;
}

int __wrap_iorail_flash(void)
{
	return -EOPNOTSUPP;
}

int __wrap_crypto_pwhash_str_alg(char *hash, const char *password, unsigned long long length)
{
	uint8_t digest[crypto_generichash_BYTES];

	crypto_generichash(digest, sizeof(digest), (const uint8_t *)password, length, NULL, 0);
	sodium_bin2hex(hash, crypto_pwhash_STRBYTES, digest, sizeof(digest));
	return 0;
}

int __wrap_crypto_pwhash_str_verify(const char *hash, const char *password,
				    unsigned long long length)
{
	char offered[crypto_pwhash_STRBYTES];

	__wrap_crypto_pwhash_str_alg(offered, password, length);
	return strcmp(hash, offered) == 0 ? 0 : -1;
}

void rauc_query(int cancel, struct rauc_status *status)
{
	(void)cancel;
	*status = (struct rauc_status){ .state = RAUC_UNAVAILABLE, .problem = "there is none" };
}

bool rauc_install(int cancel, const char *path, rauc_progress *progress, void *context,
		  char problem[RAUC_TEXT_BYTES])
{
	(void)cancel;
	(void)path;
	(void)progress;
	(void)context;
	snprintf(problem, RAUC_TEXT_BYTES, "there is no RAUC");
	return false;
}

/* A listener is only its address. The target hands the server its clients. */
struct listener *listener_new(struct event_base *loop, const char *name,
			      const union net_address *address, listener_accepted *accepted,
			      void *context)
{
	(void)loop;
	(void)name;
	(void)accepted;
	(void)context;
	return (struct listener *)address;
}

const union net_address *listener_address(const struct listener *listener)
{
	return (const union net_address *)listener;
}

void listener_free(struct listener *listener)
{
	(void)listener;
}

void listener_mark_stale(struct listener *listener)
{
	(void)listener;
}
