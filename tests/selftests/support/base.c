// SPDX-License-Identifier: GPL-2.0
#include "base.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define TEXT_BYTES 4096
#define TEXTS 32

void give_up(const char *file, int line, const char *condition)
{
	note("%s:%d: required %s (errno: %s)", file, line, condition, strerror(errno));
	abort();
}

void note(const char *format, ...)
{
	char line[TEXT_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	fprintf(stderr, "# %s\n", line);
}

static char *next_text(void)
{
	static char texts[TEXTS][TEXT_BYTES];
	static _Atomic unsigned int count;

	return texts[count++ % TEXTS];
}

const char *text(const char *format, ...)
{
	char *result = next_text();
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(result, TEXT_BYTES, format, arguments);
	va_end(arguments);
	return result;
}

const char *to_hex(const uint8_t *bytes, size_t size)
{
	char *hex = next_text();

	REQUIRE(2 * size < TEXT_BYTES);
	hex[0] = '\0';
	for (size_t i = 0; i < size; i++)
		snprintf(hex + 2 * i, 3, "%02x", bytes[i]);
	return hex;
}

const char *data_file(const char *name)
{
	char program[PATH_MAX];

	REQUIRE(realpath("/proc/self/exe", program));
	return text("%s/data/%s", dirname(program), name);
}

size_t from_hex(uint8_t *bytes, const char *hex)
{
	size_t size = strlen(hex) / 2;

	for (size_t i = 0; i < size; i++) {
		char digits[] = { hex[2 * i], hex[2 * i + 1], '\0' };

		bytes[i] = (uint8_t)strtoul(digits, NULL, 16);
	}
	return size;
}

bool all_equal(const void *bytes, size_t size, uint8_t value)
{
	for (size_t i = 0; i < size; i++)
		if (((const uint8_t *)bytes)[i] != value)
			return false;
	return true;
}

int error_of(long result)
{
	return result < 0 ? errno : 0;
}

int call(int fd, unsigned long command, const void *argument)
{
	return error_of(ioctl(fd, command, argument));
}

int call_with(int fd, unsigned long command, uint32_t number)
{
	return call(fd, command, &number);
}

int polled(int fd, short events, int timeout_ms)
{
	struct pollfd entry = { .fd = fd, .events = events };

	REQUIRE(poll(&entry, 1, timeout_ms) >= 0);
	return entry.revents;
}

void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	REQUIRE(memory != MAP_FAILED);
	return memory;
}

uint8_t *edge_of_memory(void)
{
	size_t page = (size_t)getpagesize();
	uint8_t *edge = (uint8_t *)shared_memory(2 * page) + page;

	REQUIRE(mprotect(edge, page, PROT_NONE) == 0);
	return edge;
}

pid_t spawn(int kept_fd)
{
	unsigned int first = STDERR_FILENO + 1;
	pid_t child = fork();

	REQUIRE(child >= 0);
	if (child)
		return child;
	REQUIRE(prctl(PR_SET_PDEATHSIG, SIGKILL) == 0);
	for (; (int)first <= kept_fd; first++)
		if ((int)first != kept_fd)
			close((int)first);
	closefrom((int)first);
	return 0;
}

static int wait_status(pid_t child, int options)
{
	int status;

	REQUIRE(waitpid(child, &status, options) == child);
	return status;
}

void kill_child(pid_t child)
{
	REQUIRE(kill(child, SIGKILL) == 0);
	REQUIRE(exit_status(child) == 128 + SIGKILL);
}

void stop_child(pid_t child)
{
	REQUIRE(kill(child, SIGSTOP) == 0);
	REQUIRE(WIFSTOPPED(wait_status(child, WUNTRACED)));
}

/* As a shell gives it: 128 and the number of a fatal signal. */
int exit_status(pid_t child)
{
	int status = wait_status(child, 0);

	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static void *make_blocking_call(void *argument)
{
	struct blocked *blocked = argument;

	blocked->tid = gettid();
	blocked->result = blocked->function(blocked->fd, blocked->argument);
	return NULL;
}

static bool is_asleep(pid_t tid)
{
	int fd = open(text("/proc/self/task/%d/stat", tid), O_RDONLY);
	char stat[128] = "";

	REQUIRE(fd >= 0 && read(fd, stat, sizeof(stat) - 1) > 0);
	close(fd);
	return strstr(stat, ") S ") || strstr(stat, ") D ");
}

struct blocked *block_in(int (*function)(int fd, void *argument), int fd, void *argument)
{
	struct blocked *blocked = shared_memory(sizeof(*blocked));

	blocked->function = function;
	blocked->fd = fd;
	blocked->argument = argument;
	MUST(pthread_create(&blocked->thread, NULL, make_blocking_call, blocked));
	REQUIRE(EVENTUALLY(blocked->tid && is_asleep(blocked->tid)));
	return blocked;
}

static void ignore_signal(int number)
{
	(void)number;
}

void interrupt(struct blocked *blocked)
{
	struct sigaction action = { .sa_handler = ignore_signal };

	REQUIRE(sigaction(SIGUSR1, &action, NULL) == 0);
	MUST(pthread_kill(blocked->thread, SIGUSR1));
}

int outcome(struct blocked *blocked)
{
	REQUIRE(EVENTUALLY(pthread_tryjoin_np(blocked->thread, NULL) == 0));
	return blocked->result;
}
