// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/dhcp.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"

#include <arpa/inet.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define LINE_BYTES 256 /* the rest of a longer line is dropped */
#define LONGEST_REST_MS 64000

struct dhcp {
	struct event_base *loop;
	dhcp_report *report;
	void *context;
	struct dhcp_query query;
	bool wanted;
	bool leased;
	unsigned int tries;
	uint32_t rest_ms; /* before dhcpcd is started again; doubles while it keeps failing */
	struct event *timer; /* of the next try, or the next start */

	pid_t pid; /* 0 once it has been reaped; there is never more than one */
	struct event *ended;
	struct event *output; /* NULL once it has been told to go */
	char line[LINE_BYTES];
	size_t line_length;
	struct ipv4_setup heard; /* in the report that is being read */
	bool heard_end_of_lease;
};

static void close_event(struct event **event)
{
	if (*event) {
		int fd = event_get_fd(*event);

		event_free(*event);
		close(fd);
		*event = NULL;
	}
}

static void dismiss(struct dhcp *dhcp)
{
	if (dhcp->pid)
		kill(-dhcp->pid, SIGKILL);
	close_event(&dhcp->output);
}

static void end_lease(struct dhcp *dhcp)
{
	if (dhcp->leased) {
		dhcp->leased = false;
		dhcp->report(dhcp->context, NULL);
	}
}

/* Reads the first of a list. */
static uint32_t parse_ipv4(char *text)
{
	struct in_addr address = { 0 };

	text[strcspn(text, " ")] = '\0';
	return inet_pton(AF_INET, text, &address) == 1 ? ntohl(address.s_addr) : 0;
}

static void take_report(struct dhcp *dhcp)
{
	struct ipv4_setup lease = dhcp->heard;
	char text[IPV4_SETUP_TEXT];

	dhcp->heard = (struct ipv4_setup){ 0 };
	if (dhcp->heard_end_of_lease) {
		if (dhcp->leased)
			loop_add_timer(dhcp->timer, DHCP_TRY_MS * NS_PER_MS);
		end_lease(dhcp);
	} else if (ipv4_is_host(lease.address, lease.mask)) {
		dhcp->leased = true;
		dhcp->tries = 0;
		dhcp->rest_ms = DHCP_TRY_MS;
		dhcp->query.previous_address = lease.address;
		event_del(dhcp->timer);
		dhcp->report(dhcp->context, &lease);
	} else if (lease.address) {
		log_line("network: a server gave the impossible address %s; it is not used",
			 ipv4_format(&lease, text));
	}
}

/* dhcpcd escapes the line ends in a server's text, so a server cannot forge a variable. */
static void take_line(struct dhcp *dhcp, char *line)
{
	char *value = line + strcspn(line, "= ");

	if (strcmp(line, DHCP_END_OF_REPORT) == 0) {
		take_report(dhcp);
		return;
	}
	if (*value != '=') {
		log_line("network: dhcpcd: %s", line);
		return;
	}
	*value++ = '\0';
	if (strcmp(line, "reason") == 0)
		dhcp->heard_end_of_lease = strcmp(value, "EXPIRE") == 0 ||
					   strcmp(value, "NAK") == 0 || strcmp(value, "FAIL") == 0;
	else if (strcmp(line, "new_ip_address") == 0)
		dhcp->heard.address = parse_ipv4(value);
	else if (strcmp(line, "new_subnet_mask") == 0)
		dhcp->heard.mask = parse_ipv4(value);
	else if (strcmp(line, "new_routers") == 0)
		dhcp->heard.gateway = parse_ipv4(value);
}

static void on_output(int fd, short what, void *context)
{
	struct dhcp *dhcp = context;
	char bytes[4096];
	ssize_t count = recv(fd, bytes, sizeof(bytes), MSG_DONTWAIT);

	(void)what;
	if (count == 0)
		event_del(dhcp->output);
	/* A report may make our user stop or restart us. */
	for (ssize_t i = 0; i < count && dhcp->output; i++) {
		if (bytes[i] == '\n') {
			dhcp->line[dhcp->line_length] = '\0';
			dhcp->line_length = 0;
			take_line(dhcp, dhcp->line);
		} else if (dhcp->line_length < LINE_BYTES - 1) {
			dhcp->line[dhcp->line_length++] = bytes[i];
		}
	}
}

static void rest(struct dhcp *dhcp)
{
	loop_add_timer(dhcp->timer, dhcp->rest_ms * NS_PER_MS);
	if (dhcp->rest_ms < LONGEST_REST_MS)
		dhcp->rest_ms *= 2;
}

static void on_ended(int fd, short what, void *context)
{
	struct dhcp *dhcp = context;
	bool unexpected;
	int status = 0;

	(void)fd;
	(void)what;
	/* Its last words say why. */
	if (dhcp->output)
		on_output(event_get_fd(dhcp->output), EV_READ, dhcp);
	unexpected = dhcp->output;
	/* Until it is reaped, the number of its group cannot be another's. */
	dismiss(dhcp);
	waitpid(dhcp->pid, &status, WNOHANG);
	dhcp->pid = 0;
	close_event(&dhcp->ended);

	if (unexpected) {
		log_line("network: dhcpcd ended with %s %d; starting it again in %u s",
			 WIFEXITED(status) ? "status" : "signal",
			 WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status),
			 dhcp->rest_ms / 1000);
		rest(dhcp);
		end_lease(dhcp);
	} else if (dhcp->wanted) {
		loop_add_timer(dhcp->timer, 0);
	}
}

/* Takes @fd, even if it fails. */
static bool watch(struct dhcp *dhcp, int fd, event_callback_fn callback, struct event **event)
{
	if (fd < 0)
		return false;
	*event = event_new(dhcp->loop, fd, EV_READ | EV_PERSIST, callback, dhcp);
	if (!*event)
		close(fd);
	return *event && event_add(*event, NULL) == 0;
}

static void kill_and_reap(struct dhcp *dhcp)
{
	dismiss(dhcp);
	close_event(&dhcp->ended);
	if (dhcp->pid)
		waitpid(dhcp->pid, NULL, 0);
	dhcp->pid = 0;
}

static bool launch(struct dhcp *dhcp)
{
	pid_t pid = -1;
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return false;
	if (watch(dhcp, ends[0], on_output, &dhcp->output))
		pid = dhcp_process_start(&dhcp->query, ends[1]);
	close(ends[1]);
	if (pid < 0)
		return false;
	dhcp->pid = pid;
	dhcp->line_length = 0;
	dhcp->heard = (struct ipv4_setup){ 0 };
	return watch(dhcp, pidfd_open(pid, 0), on_ended, &dhcp->ended);
}

static void on_timer(int fd, short what, void *context)
{
	struct dhcp *dhcp = context;

	(void)fd;
	(void)what;
	if (dhcp->pid) {
		/* Left to itself it would wait 4, 8, 16 and 32 s. This makes it begin again. */
		kill(dhcp->pid, SIGHUP);
	} else if (!launch(dhcp)) {
		log_line("network: cannot start dhcpcd: %s", strerror(errno));
		kill_and_reap(dhcp);
		rest(dhcp);
		return;
	}
	if (++dhcp->tries < DHCP_TRIES)
		loop_add_timer(dhcp->timer, DHCP_TRY_MS * NS_PER_MS);
}

void dhcp_start(struct dhcp *dhcp, const struct dhcp_query *query)
{
	dhcp_stop(dhcp);
	dhcp->query = *query;
	dhcp->wanted = true;
	dhcp->tries = 0;
	dhcp->rest_ms = DHCP_TRY_MS;
	if (!dhcp->pid)
		loop_add_timer(dhcp->timer, 0);
}

void dhcp_stop(struct dhcp *dhcp)
{
	dhcp->wanted = false;
	dhcp->leased = false;
	event_del(dhcp->timer);
	dismiss(dhcp);
}

struct dhcp *dhcp_new(struct event_base *loop, dhcp_report *report, void *context)
{
	struct dhcp *dhcp = malloc(sizeof(*dhcp));

	if (!dhcp)
		return NULL;
	*dhcp = (struct dhcp){ .loop = loop, .report = report, .context = context };
	dhcp->timer = evtimer_new(loop, on_timer, dhcp);
	if (dhcp->timer)
		return dhcp;
	free(dhcp);
	return NULL;
}

void dhcp_free(struct dhcp *dhcp)
{
	if (!dhcp)
		return;
	kill_and_reap(dhcp);
	event_free(dhcp->timer);
	free(dhcp);
}
