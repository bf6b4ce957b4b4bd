// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/logins.h"

#include "common/clock.h"

#include <string.h>
#include <sys/param.h>

#define MOST_DOUBLINGS 6 /* of a wait of one second */
#define MEMORY_NS (900 * NS_PER_S)

struct session *logins_open(struct logins *logins, uint64_t now, uint32_t timeout_s)
{
	struct session *session = &logins->sessions[0];

	for (size_t i = 1; i < MAX_SESSIONS; i++) {
		if (logins->sessions[i].ends_ns < session->ends_ns)
			session = &logins->sessions[i];
	}
	secret_make(session->id);
	secret_make(session->csrf_token);
	session->began_ns = now;
	session_extend(session, now, timeout_s);
	return session;
}

struct session *logins_find(struct logins *logins, const char *id, uint64_t now)
{
	for (size_t i = 0; i < MAX_SESSIONS; i++) {
		if (logins->sessions[i].ends_ns > now && secret_matches(logins->sessions[i].id, id))
			return &logins->sessions[i];
	}
	return NULL;
}

void session_extend(struct session *session, uint64_t now, uint32_t timeout_s)
{
	session->ends_ns =
		MIN(now + timeout_s * NS_PER_S, session->began_ns + SESSION_LIFE_S * NS_PER_S);
}

void logins_close_others(struct logins *logins, const struct session *kept)
{
	for (size_t i = 0; i < MAX_SESSIONS; i++) {
		if (&logins->sessions[i] != kept)
			logins->sessions[i].ends_ns = 0;
	}
}

static struct in6_addr address_of(const union net_address *peer)
{
	struct in6_addr address = { 0 };

	if (peer->any.sa_family == AF_INET6)
		return peer->v6.sin6_addr;
	memcpy(&address, &peer->v4.sin_addr, sizeof(peer->v4.sin_addr));
	return address;
}

static struct guesser *find_guesser(struct logins *logins, const struct in6_addr *address)
{
	for (size_t i = 0; i < TRACKED_GUESSERS; i++) {
		if (logins->guessers[i].guesses &&
		    IN6_ARE_ADDR_EQUAL(&logins->guessers[i].address, address))
			return &logins->guessers[i];
	}
	return NULL;
}

static void forget_if_old(struct guesser *guesser, uint64_t now)
{
	if (now > guesser->next_ns + MEMORY_NS)
		guesser->guesses = 0;
}

static struct guesser *new_guesser(struct logins *logins, const struct in6_addr *address)
{
	for (size_t i = 0; i < TRACKED_GUESSERS; i++) {
		if (!logins->guessers[i].guesses) {
			logins->guessers[i] = (struct guesser){ .address = *address };
			return &logins->guessers[i];
		}
	}
	return &logins->others;
}

unsigned int logins_count_guess(struct logins *logins, const union net_address *peer, uint64_t now)
{
	struct in6_addr address = address_of(peer);
	struct guesser *guesser;

	for (size_t i = 0; i < TRACKED_GUESSERS; i++)
		forget_if_old(&logins->guessers[i], now);
	forget_if_old(&logins->others, now);
	guesser = find_guesser(logins, &address) ?: new_guesser(logins, &address);
	if (now < guesser->next_ns)
		return (unsigned int)howmany(guesser->next_ns - now, NS_PER_S);
	guesser->next_ns = now;
	if (++guesser->guesses >= FREE_GUESSES)
		guesser->next_ns += NS_PER_S
				    << MIN(guesser->guesses - FREE_GUESSES, MOST_DOUBLINGS);
	return 0;
}

void logins_forgive(struct logins *logins, const union net_address *peer)
{
	struct in6_addr address = address_of(peer);
	struct guesser *guesser = find_guesser(logins, &address);

	if (guesser)
		guesser->guesses = 0;
}
