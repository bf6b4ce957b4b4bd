// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/datagram.h"

#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/net/throttle.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DATAGRAMS_PER_TURN 32

/* Room for one request. */
struct place {
	struct datagram_request request; /* first, so that it leads back here */
	struct datagram_server *server;
	uint8_t *frame;
	bool parked;
};

struct datagram_server {
	const struct datagram_protocol *protocol;
	void *context;
	union net_address address;
	int fd;
	struct event *readable;
	bool stale; /* the queue has not been empty since datagram_server_mark_stale() */
	struct throttle rejected;
	uint8_t *reply;
	/* One more than may be parked, so that what needs no parking is still served. */
	unsigned int place_count;
	struct place places[];
};

/*
 * A dual-stack socket gives both kinds of packet information for an IPv4 datagram. What is sent
 * needs less room.
 */
union control {
	struct cmsghdr header;
	char room[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(struct in6_pktinfo)) +
		  CMSG_SPACE(sizeof(struct timespec))];
};

static const struct socket_option options[] = {
	{ IPPROTO_IP, IP_PKTINFO, 1 },
	{ IPPROTO_IPV6, IPV6_RECVPKTINFO, 1 },
	{ 0 },
};

/* Where @address keeps an IPv4 address, plain or mapped; NULL if it has none. */
static void *ipv4_part(union net_address *address)
{
	if (address->any.sa_family == AF_INET)
		return &address->v4.sin_addr;
	if (IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr))
		return &address->v6.sin6_addr.s6_addr32[3];
	return NULL;
}

static void note_ipv4_destination(struct datagram_request *request, const struct cmsghdr *header)
{
	struct in_pktinfo info;

	memcpy(&info, CMSG_DATA(header), sizeof(info));
	if (request->local.any.sa_family == AF_INET)
		request->local.v4.sin_addr = info.ipi_spec_dst;
	else
		request->local.v6.sin6_addr =
			(struct in6_addr){ .s6_addr32 = { 0, 0, htonl(0xffff),
							  info.ipi_spec_dst.s_addr } };
	request->interface = (unsigned int)info.ipi_ifindex;
	request->broadcast = info.ipi_addr.s_addr != info.ipi_spec_dst.s_addr;
}

static void note_ipv6_destination(struct datagram_request *request, const struct cmsghdr *header)
{
	struct in6_pktinfo info;

	memcpy(&info, CMSG_DATA(header), sizeof(info));
	if (IN6_IS_ADDR_V4MAPPED(&info.ipi6_addr))
		return;
	request->interface = info.ipi6_ifindex;
	request->broadcast = IN6_IS_ADDR_MULTICAST(&info.ipi6_addr);
	request->local.v6.sin6_addr = request->broadcast ? in6addr_any : info.ipi6_addr;
}

/* The stamp is of the wall clock, so a step of that misjudges what is waiting at the time. */
static void note_arrival(struct datagram_request *request, const struct cmsghdr *header)
{
	struct timespec then, now;
	int64_t waited;

	memcpy(&then, CMSG_DATA(header), sizeof(then));
	clock_gettime(CLOCK_REALTIME, &now);
	waited = (now.tv_sec - then.tv_sec) * (int64_t)NS_PER_S + (now.tv_nsec - then.tv_nsec);
	request->waited_ns = waited > 0 ? (uint64_t)waited : 0;
}

/* Returns false if nothing is waiting. The size is the datagram's, even if it did not fit. */
static bool receive(struct datagram_server *server, struct place *place)
{
	struct datagram_request *request = &place->request;
	struct iovec data = { place->frame, server->protocol->max_frame };
	union control control;
	struct msghdr message = {
		.msg_name = &request->peer,
		.msg_namelen = sizeof(request->peer),
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	ssize_t size = recvmsg(server->fd, &message, MSG_TRUNC);

	request->stale = server->stale;
	if (server->stale)
		datagram_server_mark_stale(server);
	if (size < 0)
		return false;
	request->size = (size_t)size;
	request->local = server->address;
	for (struct cmsghdr *header = CMSG_FIRSTHDR(&message); header;
	     header = CMSG_NXTHDR(&message, header)) {
		if (header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO)
			note_ipv4_destination(request, header);
		if (header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO)
			note_ipv6_destination(request, header);
		if (header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_TIMESTAMPNS)
			note_arrival(request, header);
	}
	return true;
}

static void attach(struct msghdr *message, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *header = (void *)((char *)message->msg_control + message->msg_controllen);

	header->cmsg_level = level;
	header->cmsg_type = type;
	header->cmsg_len = CMSG_LEN(size);
	memcpy(CMSG_DATA(header), data, size);
	message->msg_controllen += CMSG_SPACE(size);
}

static struct msghdr message_to(const union net_address *peer, struct iovec *data,
				union control *control)
{
	memset(control, 0, sizeof(*control));
	return (struct msghdr){
		.msg_name = (void *)peer,
		.msg_namelen = net_address_size(peer),
		.msg_iov = data,
		.msg_iovlen = 1,
		.msg_control = control,
	};
}

int datagram_server_send(struct datagram_server *server, const struct datagram_route *route,
			 const uint8_t *data, size_t size)
{
	const struct in_pktinfo info = { .ipi_ifindex = (int)route->interface,
					 .ipi_spec_dst = route->source };
	struct iovec whole = { (void *)data, size };
	union control control;
	struct msghdr message = message_to(&route->peer, &whole, &control);

	attach(&message, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	attach(&message, IPPROTO_IP, IP_TOS, &route->tos, sizeof(route->tos));
	if (route->ttl)
		attach(&message, IPPROTO_IP, IP_TTL, &route->ttl, sizeof(route->ttl));
	return sendmsg(server->fd, &message, 0) < 0 ? errno : 0;
}

/* A reply that cannot leave now is lost, as it might be on the way. */
static void send_reply(struct place *place, const uint8_t *reply, size_t size)
{
	struct datagram_request *request = &place->request;
	const void *ipv4 = ipv4_part(&request->local);
	struct iovec data = { (void *)reply, size };
	union control control;
	struct msghdr message = message_to(&request->peer, &data, &control);

	if (ipv4) {
		struct in_pktinfo info = { 0 };

		memcpy(&info.ipi_spec_dst, ipv4, sizeof(info.ipi_spec_dst));
		attach(&message, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	} else {
		struct in6_pktinfo info = { .ipi6_addr = request->local.v6.sin6_addr };

		if (IN6_IS_ADDR_LINKLOCAL(&info.ipi6_addr))
			info.ipi6_ifindex = request->interface;
		attach(&message, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	}
	sendmsg(place->server->fd, &message, 0);
}

void datagram_finish(struct datagram_request *request, const uint8_t *reply, size_t size)
{
	struct place *place = (struct place *)request;

	place->parked = false;
	if (size)
		send_reply(place, reply, size);
}

void datagram_reject(struct datagram_request *request, const char *reason)
{
	struct datagram_server *server = ((struct place *)request)->server;
	char peer[NET_ADDRESS_TEXT];

	if (throttle_count(&server->rejected))
		log_line("%s: dropped a datagram from %s: %s (%" PRIu64 " so far)",
			 server->protocol->name, net_address_format(&request->peer, peer), reason,
			 server->rejected.count);
}

void datagram_server_mark_stale(struct datagram_server *server)
{
	server->stale = input_is_waiting(server->fd);
}

static struct place *free_place(struct datagram_server *server)
{
	for (unsigned int i = 0; i < server->place_count; i++) {
		if (!server->places[i].parked)
			return &server->places[i];
	}
	return NULL;
}

/* Returns false if nothing was waiting. */
static bool serve_one(struct datagram_server *server)
{
	struct place *place = free_place(server);
	ssize_t size;

	/* Dropped, not left waiting: it would be carried out long after it was given up. */
	if (!place)
		return recv(server->fd, server->reply, 0, 0) == 0;
	if (!receive(server, place))
		return false;
	if (place->request.size > server->protocol->max_frame) {
		datagram_reject(&place->request, "it is too long");
		return true;
	}
	size = server->protocol->answer(server->context, &place->request, server->reply);
	if (size == NET_PARKED)
		place->parked = true;
	else
		datagram_finish(&place->request, server->reply, (size_t)size);
	return true;
}

bool datagram_server_poll(struct datagram_server *server)
{
	for (unsigned int i = 0; i < DATAGRAMS_PER_TURN; i++) {
		if (!serve_one(server))
			return false;
	}
	return true;
}

static void on_readable(int fd, short what, void *context)
{
	(void)fd;
	(void)what;
	datagram_server_poll(context);
}

static bool allocate_places(struct datagram_server *server)
{
	const struct datagram_protocol *protocol = server->protocol;

	while (server->place_count <= protocol->max_parked) {
		struct place *place = &server->places[server->place_count++];

		place->server = server;
		place->request.frame = place->frame = malloc(protocol->max_frame);
		place->request.state = calloc(1, protocol->state_size ?: 1);
		if (!place->frame || !place->request.state)
			return false;
	}
	server->reply = malloc(protocol->max_frame);
	return server->reply;
}

struct datagram_server *datagram_server_new(struct event_base *loop,
					    const union net_address *address,
					    const struct datagram_protocol *protocol, void *context)
{
	struct datagram_server *server =
		calloc(1, sizeof(*server) + (protocol->max_parked + 1) * sizeof(struct place));
	char text[NET_ADDRESS_TEXT];
	const char *reason;

	if (server) {
		server->protocol = protocol;
		server->context = context;
		server->address = *address;
		server->fd = socket_open(SOCK_DGRAM, options, protocol->options, &server->address);
	}
	if (server && server->fd >= 0 && allocate_places(server)) {
		server->readable =
			event_new(loop, server->fd, EV_READ | EV_PERSIST, on_readable, server);
		if (server->readable && event_add(server->readable, NULL) == 0)
			return server;
	}
	reason = strerror(errno);
	log_line("%s: cannot listen on %s: %s", protocol->name, net_address_format(address, text),
		 reason);
	datagram_server_free(server);
	return NULL;
}

void datagram_server_free(struct datagram_server *server)
{
	if (!server)
		return;
	for (unsigned int i = 0; i < server->place_count; i++) {
		struct place *place = &server->places[i];

		if (place->parked)
			server->protocol->abandon(server->context, &place->request);
		free(place->request.state);
		free(place->frame);
	}
	loop_free_event(server->readable);
	if (server->fd >= 0)
		close(server->fd);
	free(server->reply);
	free(server);
}

const union net_address *datagram_server_address(const struct datagram_server *server)
{
	return &server->address;
}
