/* SPDX-License-Identifier: GPL-2.0 */
/* Who is logged in, and who has been guessing. Times are passed in, on CLOCK_MONOTONIC. */
#ifndef HTTP_LOGINS_H
#define HTTP_LOGINS_H

#include "common/net_address.h"
#include "daemon/http/credentials.h"

#define MAX_SESSIONS 16
#define SESSION_LIFE_S 43200
#define FREE_GUESSES 5
#define TRACKED_GUESSERS 32

struct session {
	char id[SECRET_TEXT_BYTES];
	char csrf_token[SECRET_TEXT_BYTES];
	uint64_t began_ns;
	uint64_t ends_ns; /* past, for one that is free */
};

struct guesser {
	struct in6_addr address;
	unsigned int guesses;
	uint64_t next_ns; /* before which it may not guess again */
};

/* Starts zeroed. */
struct logins {
	struct session sessions[MAX_SESSIONS];
	struct guesser guessers[TRACKED_GUESSERS];
	struct guesser others; /* share one, so that many addresses gain nothing */
};

/* With no room, the one that would end first does so now. */
struct session *logins_open(struct logins *logins, uint64_t now, uint32_t timeout_s);

/* Returns NULL if there is none with this @id, which may be NULL. */
struct session *logins_find(struct logins *logins, const char *id, uint64_t now);

void session_extend(struct session *session, uint64_t now, uint32_t timeout_s);
void logins_close_others(struct logins *logins, const struct session *kept);

/* Counts a guess and returns 0, or returns the seconds that @peer must wait first. */
unsigned int logins_count_guess(struct logins *logins, const union net_address *peer, uint64_t now);

/* After a right guess. */
void logins_forgive(struct logins *logins, const union net_address *peer);

#endif
