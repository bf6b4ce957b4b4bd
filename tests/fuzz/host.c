// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/host.h"

#include "common/clock.h"
#include "common/log.h"
#include "tests/fuzz/script.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define BOOTED_NS (1000 * NS_PER_S)

static char directory[PATH_MAX / 2];
static uint64_t now_ns = BOOTED_NS;
static unsigned int log_lines;
static char last_log_line[LOG_ESCAPED_BYTES(LOG_MESSAGE_BYTES)];
static bool log_shown;

/* The daemon has one timerfd, which here is an eventfd. */
static struct {
	int fd;
	uint64_t due_ns; /* 0 unless it is armed */
} timer;

/* mk/fuzz.mk has the linker put these in place of the C library's. */
int __wrap_fsync(int fd);
ssize_t __wrap_getrandom(void *buffer, size_t size, unsigned int flags);
int __wrap_timerfd_create(int clock, int flags);
int __wrap_timerfd_settime(int fd, int flags, const struct itimerspec *setting,
			   struct itimerspec *old);

int __wrap_fsync(int fd)
{
	(void)fd;
	return 0;
}

ssize_t __wrap_getrandom(void *buffer, size_t size, unsigned int flags)
{
	(void)flags;
	memset(buffer, 0, size);
	return (ssize_t)size;
}

int __wrap_timerfd_create(int clock, int flags)
{
	(void)clock;
	timer.fd = eventfd(0, flags);
	return timer.fd;
}

int __wrap_timerfd_settime(int fd, int flags, const struct itimerspec *setting,
			   struct itimerspec *old)
{
	eventfd_t count;

	require(fd == timer.fd && flags == TFD_TIMER_ABSTIME && !old);
	eventfd_read(fd, &count);
	timer.due_ns =
		(uint64_t)setting->it_value.tv_sec * NS_PER_S + (uint64_t)setting->it_value.tv_nsec;
	return 0;
}

/* Replaced, not wrapped, so that libevent has it too. libFuzzer goes by the wall clock. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved. */
int clock_gettime(clockid_t clock, struct timespec *time)
{
	struct timeval wall;

	if (clock == CLOCK_REALTIME) {
		gettimeofday(&wall, NULL);
		TIMEVAL_TO_TIMESPEC(&wall, time);
	} else {
		*time = (struct timespec){ (time_t)(now_ns / NS_PER_S), (long)(now_ns % NS_PER_S) };
	}
	return 0;
}

void host_pass_time(uint64_t nanoseconds)
{
	now_ns += nanoseconds;
	if (timer.due_ns && timer.due_ns <= now_ns) {
		timer.due_ns = 0;
		eventfd_write(timer.fd, 1);
	}
}

/* Whatever a message quotes, it must stay one line that cannot steer a terminal. */
static ssize_t take_log(void *cookie, const char *text, size_t size)
{
	(void)cookie;
	if (log_shown)
		dprintf(STDERR_FILENO, "%.*s", (int)size, text);
	for (size_t i = 0; i + 1 < size; i++)
		require((uint8_t)text[i] >= ' ');
	snprintf(last_log_line, sizeof(last_log_line), "%.*s", (int)size, text);
	log_lines += text[size - 1] == '\n';
	return (ssize_t)size;
}

unsigned int host_log_lines(void)
{
	return log_lines;
}

const char *host_last_log_line(void)
{
	return last_log_line;
}

void host_reset(void)
{
	DIR *listing = opendir(directory);
	const struct dirent *entry;

	require(listing);
	while ((entry = readdir(listing))) {
		if (entry->d_type != DT_DIR)
			unlinkat(dirfd(listing), entry->d_name, 0);
	}
	closedir(listing);
	now_ns = BOOTED_NS;
	timer.due_ns = 0;
}

static void remove_directory(void)
{
	host_reset();
	rmdir(directory);
}

void host_prepare(void)
{
	static char line[2 * sizeof(last_log_line)];

	snprintf(directory, sizeof(directory), "%s/iorail-fuzz-XXXXXX",
		 getenv("TMPDIR") ?: P_tmpdir);
	require(mkdtemp(directory) && atexit(remove_directory) == 0);
	log_shown = getenv("FUZZ_LOG");
	stderr = fopencookie(NULL, "w", (cookie_io_functions_t){ .write = take_log });
	require(stderr && setvbuf(stderr, line, _IOLBF, sizeof(line)) == 0);
}

const char *host_directory(void)
{
	return directory;
}

const char *host_write(const char *name, struct reader contents)
{
	static char path[PATH_MAX];
	int file;

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	require(file >= 0 && write(file, contents.at, contents.left) == (ssize_t)contents.left);
	close(file);
	return path;
}
