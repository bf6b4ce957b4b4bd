// SPDX-License-Identifier: GPL-2.0
#include "daemon/endpoints.h"

#include "common/log.h"
#include "daemon/cclink/cyclic_frame.h"
#include "daemon/cclink/search_frame.h"
#include "daemon/enip/encap.h"
#include "daemon/net/socket.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define ENDPOINTS 10

struct endpoints {
	struct endpoint {
		const char *key;
		int type;
		union net_address address;
	} all[ENDPOINTS];
};

static union net_address with_port(union net_address address, uint32_t port)
{
	return net_address_is_set(&address) ?
		       address_of_ipv4(ipv4_of_address(&address), (uint16_t)port) :
		       address;
}

static struct endpoints endpoints_of(const struct config *config)
{
	const union net_address enip = config->enip.sessions.address;
	const union net_address cclink = config->cclink.address;

	return (struct endpoints){ {
		{ "[modbus] tcp", SOCK_STREAM, config->modbus.tcp.address },
		{ "[modbus] udp", SOCK_DGRAM, config->modbus.udp },
		{ "[enip] listen", SOCK_STREAM, enip },
		{ "[enip] listen", SOCK_DGRAM, enip },
		{ "[enip] listen", SOCK_DGRAM, with_port(enip, ENCAP_IO_PORT) },
		{ "[cclink] listen", SOCK_DGRAM, with_port(cclink, CYCLIC_PORT) },
		{ "[cclink] listen", SOCK_DGRAM, with_port(cclink, SEARCH_PORT) },
		{ "[cclink] slmp_port", SOCK_STREAM, with_port(cclink, config->cclink.slmp_port) },
		{ "[cclink] slmp_port", SOCK_DGRAM, with_port(cclink, config->cclink.slmp_port) },
		{ "[http] listen", SOCK_STREAM, config->http.listen },
	} };
}

/* Whether a socket on @wide gets what is sent to @narrow. */
static bool covers(const union net_address *wide, const union net_address *narrow)
{
	if (wide->any.sa_family == AF_INET6 && IN6_IS_ADDR_UNSPECIFIED(&wide->v6.sin6_addr))
		return true;
	if (wide->any.sa_family != narrow->any.sa_family)
		return false;
	if (wide->any.sa_family == AF_INET)
		return !ipv4_of_address(wide) || ipv4_of_address(wide) == ipv4_of_address(narrow);
	return IN6_ARE_ADDR_EQUAL(&wide->v6.sin6_addr, &narrow->v6.sin6_addr) &&
	       wide->v6.sin6_scope_id == narrow->v6.sin6_scope_id;
}

/* The first of the @count @others that @one cannot be bound beside, or NULL. */
static const struct endpoint *rival_of(const struct endpoint *one, const struct endpoint *others,
				       size_t count)
{
	const union net_address *address = &one->address;

	if (!net_address_is_set(address) || !net_address_port(address))
		return NULL;
	for (const struct endpoint *other = others; other < others + count; other++) {
		if (other->type == one->type && net_address_is_set(&other->address) &&
		    net_address_port(&other->address) == net_address_port(address) &&
		    (covers(address, &other->address) || covers(&other->address, address)))
			return other;
	}
	return NULL;
}

static const char *protocol_of(const struct endpoint *endpoint)
{
	return endpoint->type == SOCK_STREAM ? "TCP" : "UDP";
}

bool endpoints_are_distinct(const struct config *config)
{
	const struct endpoints endpoints = endpoints_of(config);

	for (size_t i = 0; i < ENDPOINTS; i++) {
		const struct endpoint *one = &endpoints.all[i];
		const struct endpoint *rival = rival_of(one, endpoints.all, i);

		if (rival) {
			log_line("%s and %s both need %s port %u", rival->key, one->key,
				 protocol_of(one), net_address_port(&one->address));
			return false;
		}
	}
	return true;
}

static bool can_bind(const struct endpoint *endpoint)
{
	/* As a listener does, or connections that have just ended would be in the way. */
	static const struct socket_option reuse[] = { { SOL_SOCKET, SO_REUSEADDR, 1 }, { 0 } };
	union net_address address = endpoint->address;
	int fd = socket_open(endpoint->type, endpoint->type == SOCK_STREAM ? reuse : NULL, NULL,
			     &address);
	const char *reason = strerror(errno);
	char text[NET_ADDRESS_TEXT];

	if (fd >= 0)
		close(fd);
	else
		log_line("%s: cannot listen on %s %s: %s", endpoint->key, protocol_of(endpoint),
			 net_address_format(&endpoint->address, text), reason);
	return fd >= 0;
}

bool endpoints_are_free(const struct config *next, const struct config *running)
{
	const struct endpoints wanted = endpoints_of(next), held = endpoints_of(running);

	for (const struct endpoint *one = wanted.all; one < wanted.all + ENDPOINTS; one++) {
		if (net_address_is_set(&one->address) && !rival_of(one, held.all, ENDPOINTS) &&
		    !can_bind(one))
			return false;
	}
	return true;
}
