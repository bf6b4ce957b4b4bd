// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/dhcp_process.h"

#include "daemon/loop.h"

#include <arpa/inet.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#define MAX_ARGUMENTS 24
#define REQUEST "--request="

/*
 * The parent-death signal would not do: dhcpcd forks helpers and changes its user, and each of
 * those clears it. So a shell in its group waits for our end of the socket to close.
 */
static const char keeper[] = "{ read -r _; kill -KILL 0; } <&1 & exec dhcpcd \"$@\"";

static const char *const options[] = {
	"--config=/dev/null",
	"--nobackground",
	"--quiet",
	"--ipv4only",
	"--noconfigure",
	"--script=/usr/bin/env", /* in place of the hooks, which write resolv.conf and the like */
	("--env=" DHCP_END_OF_REPORT),
	"--nodelay",
	"--reboot=0", /* or each try would only ask for the lease in its file */
	"--noipv4ll",
	"--noarp", /* its probing takes longer than the time between two tries */
	"--xidhwaddr", /* so that a slow answer to one try is taken during the next */
	NULL,
};

/*
 * With the host's /run, dhcpcd would pass our options to the host's own instance and exit. This
 * needs CAP_SYS_ADMIN; whoever runs us without it has to provide these directories.
 */
static void hide_host_files(void)
{
	if (unshare(CLONE_NEWNS) < 0 || mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) < 0)
		return;
	mount("tmpfs", "/run", "tmpfs", MS_NOSUID | MS_NODEV, "mode=755");
	mount("tmpfs", "/var/lib/dhcpcd", "tmpfs", MS_NOSUID | MS_NODEV, "mode=755");
}

/* We have threads, so only system calls from here on. */
static _Noreturn void become_dhcpcd(const char *const *arguments, int socket)
{
	static const char *const environment[] = {
		"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
		NULL,
	};
	sigset_t none;

	if (setpgid(0, 0) < 0 || dup2(socket, STDOUT_FILENO) < 0 || dup2(socket, STDERR_FILENO) < 0)
		_exit(EXIT_FAILURE);
	closefrom(STDERR_FILENO + 1);
	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 });
	loop_pin(LOOP_ANY_CPU);
	hide_host_files();

	for (int number = 1; number < NSIG; number++)
		signal(number, SIG_DFL);
	/* SIGHUP asks for another try, and may come before dhcpcd has a handler for it. */
	signal(SIGHUP, SIG_IGN);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	execve("/bin/sh", (char *const *)arguments, (char *const *)environment);
	_exit(EXIT_FAILURE);
}

pid_t dhcp_process_start(const struct dhcp_query *query, int socket)
{
	const char *arguments[MAX_ARGUMENTS] = { "sh", "-c", keeper, "sh" };
	struct in_addr previous = { htonl(query->previous_address) };
	char request[sizeof(REQUEST) + INET_ADDRSTRLEN] = REQUEST;
	const char **next = arguments;
	sigset_t all, before;
	pid_t pid;

	while (*next)
		next++;
	for (const char *const *option = options; *option; option++)
		*next++ = *option;
	if (query->method == IP_METHOD_BOOTP) {
		*next++ = "--bootp";
	} else if (query->previous_address) {
		inet_ntop(AF_INET, &previous, request + strlen(REQUEST), INET_ADDRSTRLEN);
		*next++ = request;
	}
	*next = query->interface;

	/* Our handlers must not run in the child, where they would wake our loop. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	pid = fork();
	if (pid == 0)
		become_dhcpcd(arguments, socket);
	/* On both sides, so that the group exists whichever runs first. */
	if (pid > 0)
		setpgid(pid, pid);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return pid;
}
