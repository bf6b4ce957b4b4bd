// SPDX-License-Identifier: GPL-2.0
/* A process whose threads make random calls on the same few files, under a rain of signals. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>

#include "run.h"

#define THREADS 2
#define FILES 4
#define READ_ONLY_FILE 0
#define SIGNAL_EVERY_US 10000

/* They are replaced by dup2(), so that a call races with a close but never meets another file. */
static int files[FILES];
static int epoll_fd;
static unsigned int first_stream;

static _Thread_local struct client view;
static _Thread_local uint8_t *edge;
static _Thread_local struct iorail_stage *stage;

static void replace_file(unsigned int index)
{
	struct client fresh = open_newest_rail(index == READ_ONLY_FILE ? O_RDONLY : O_RDWR);
	struct epoll_event wanted = { .events = EPOLLIN };

	REQUIRE(epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fresh.fd, &wanted) == 0);
	REQUIRE(dup2(fresh.fd, files[index]) == files[index]);
	client_close(&fresh);
}

static void reopen(void)
{
	replace_file(below(FILES));
}

static void control(void)
{
	unsigned int index = below(FILES);

	random_ioctl(files[index], index != READ_ONLY_FILE, view.image, edge);
}

/* The mapping stays until the next one, and keeps its file open if that is replaced. */
static void scribble_on_a_stage(void)
{
	if (stage)
		REQUIRE(munmap(stage, sizeof(*stage)) == 0);
	stage = mmap(NULL, sizeof(*stage), PROT_READ | PROT_WRITE, MAP_SHARED, PICK(files),
		     IORAIL_MMAP_STAGE);
	if (EXPECT_AMONG("mmap", stage == MAP_FAILED ? errno : 0, EACCES, ENODEV))
		stage = NULL;
	else
		fill(stage, sizeof(*stage));
}

static void map_at_random(void)
{
	const off_t page = getpagesize();
	const off_t offsets[] = { IORAIL_MMAP_IMAGE, IORAIL_MMAP_STAGE, page * below(512) };
	int protection = one_in(2) ? PROT_READ : PROT_READ | PROT_WRITE;
	int sharing = one_in(4) ? MAP_PRIVATE : MAP_SHARED;
	size_t size = 1 + below(one_in(2) ? sizeof(*stage) : 2 * sizeof(struct iorail_image));
	off_t offset = PICK(offsets);
	uint8_t *memory = mmap(NULL, size, protection, sharing, PICK(files), offset);

	if (EXPECT_AMONG("mmap", memory == MAP_FAILED ? errno : 0, EINVAL, EACCES, ENODEV))
		return;
	REQUIRE(sharing == MAP_SHARED);
	REQUIRE(offset == IORAIL_MMAP_IMAGE || offset == IORAIL_MMAP_STAGE);
	if (offset == IORAIL_MMAP_IMAGE)
		REQUIRE(protection == PROT_READ &&
			error_of(mprotect(memory, size, PROT_READ | PROT_WRITE)) == EACCES);
	(void)*(volatile uint8_t *)&memory[size - 1];
	REQUIRE(munmap(memory, size) == 0);
}

static void read_events(void)
{
	size_t room = one_in(4) ? below(100) : (1 + below(100)) * sizeof(struct iorail_event);
	bool bad = one_in(10);
	void *buffer = bad ? bad_address(edge, sizeof(struct iorail_event)) : edge - room;
	ssize_t size = read(PICK(files), buffer, room);

	if (EXPECT_AMONG("read", error_of(size), ENODEV, EINVAL, EAGAIN, EINTR, bad ? EFAULT : 0))
		return;
	REQUIRE(!bad && size > 0 && size % sizeof(struct iorail_event) == 0);
	for (ssize_t done = 0; done < size; done += sizeof(struct iorail_event)) {
		struct iorail_event event;

		memcpy(&event, (uint8_t *)buffer + done, sizeof(event));
		check_event(&event);
	}
}

static void choose_blocking(void)
{
	REQUIRE(fcntl(PICK(files), F_SETFL, one_in(4) ? 0 : O_NONBLOCK) == 0);
}

static void wait_for_events(void)
{
	struct pollfd entry = { .fd = PICK(files), .events = POLLIN | POLLOUT };
	struct epoll_event ready;

	EXPECT_AMONG("poll", error_of(poll(&entry, 1, (int)below(2))), EINTR);
	REQUIRE(!entry.revents || entry.revents == POLLIN || entry.revents == (POLLHUP | POLLERR));
	EXPECT_AMONG("epoll_wait", error_of(epoll_wait(epoll_fd, &ready, 1, 0)), EINTR);
}

static void look_at_the_image(void)
{
	static _Thread_local struct iorail_image image;

	snapshot(&view, &image, view.image, sizeof(image));
	check_image(&image);
}

static int open_attribute(unsigned int slot, const char *name, int mode)
{
	int fd = open(attribute_path(&(struct rig){ .number = run->number }, slot, name), mode);

	return EXPECT_AMONG(name, error_of(fd), ENOENT, ENODEV) ? -1 : fd;
}

static void judge_attribute(const char *name, int error)
{
	if (strcmp(name, "parameters") == 0)
		EXPECT_AMONG(name, error, ENODEV, EINVAL, ERANGE, EBUSY, ESTALE, ENXIO, EHOSTDOWN,
			     ETIMEDOUT, EOPNOTSUPP, EREMOTEIO, EINTR);
	else if (strcmp(name, "inputs") == 0)
		EXPECT_AMONG(name, error, ENODEV, EHOSTDOWN);
	else
		EXPECT_AMONG(name, error, ENODEV, EINVAL, ERANGE, EINTR);
}

static void write_an_attribute(void)
{
	static const char *const names[] = { "cycle_us", "hot_swap", "rescan", "parameters" };
	static const char *const values[] = { "1", "1\n", "0", "900", "-1", "99999999999", "0a0b" };
	const char *name = PICK(names), *value = PICK(values);
	bool of_slot = strcmp(name, "parameters") == 0;
	int fd =
		open_attribute(of_slot ? any_slot(view.image->status.slots) : RAIL, name, O_WRONLY);
	size_t size = strlen(value);
	char garbage[5000];

	if (fd < 0)
		return;
	if (one_in(3)) {
		size = 1 + below(one_in(2) ? 600 : sizeof(garbage));
		value = memset(garbage, 'a', size);
		spoil(garbage, size);
	}
	judge_attribute(name, error_of(write(fd, value, size)));
	close(fd);
}

static void read_an_attribute(void)
{
	static const char *const names[] = { "name",   "input_type", "output_type", "state", "role",
					     "inputs", "outputs",    "parameters",  "uevent" };
	const char *name = PICK(names);
	int fd = open_attribute(any_slot(view.image->status.slots), name, O_RDONLY);
	char value[1024];
	ssize_t size;

	if (fd < 0)
		return;
	size = read(fd, value, sizeof(value));
	judge_attribute(name, error_of(size));
	REQUIRE(size <= 2 * IORAIL_SERVICE_BYTES + 1);
	for (ssize_t i = 0; i < size; i++)
		REQUIRE(value[i] == '\n' || (value[i] >= ' ' && value[i] <= '~'));
	close(fd);
}

static const struct step steps[] = {
	{ 300, control },	   { 40, read_events },
	{ 6, look_at_the_image },  { 5, scribble_on_a_stage },
	{ 4, map_at_random },	   { 4, wait_for_events },
	{ 3, write_an_attribute }, { 3, read_an_attribute },
	{ 2, choose_blocking },	   { 2, reopen },
};

/* The files of a rail that has gone get a few more calls first. */
static void follow_the_rail(void)
{
	if (view.image && (view.image->status.state != IORAIL_GONE || !one_in(20)))
		return;
	if (view.image) {
		look_at_the_image();
		client_close(&view);
	}
	view = open_newest_rail(O_RDONLY);
	for (unsigned int index = 0; index < FILES; index++)
		replace_file(index);
}

static void *keep_calling(void *index)
{
	seed_thread(run->seed, first_stream + *(unsigned int *)index);
	edge = edge_of_memory();
	while (!run->finished) {
		follow_the_rail();
		take_a_step(steps, LENGTH(steps));
	}
	return NULL;
}

void make_random_calls(unsigned int stream)
{
	static struct blocked threads[THREADS];
	static unsigned int indices[THREADS];

	first_stream = stream;
	epoll_fd = epoll_create1(0);
	REQUIRE(epoll_fd >= 0);
	for (unsigned int index = 0; index < FILES; index++)
		REQUIRE((files[index] = dup(epoll_fd)) >= 0);
	for (unsigned int i = 0; i < THREADS; i++) {
		indices[i] = i;
		MUST(pthread_create(&threads[i].thread, NULL, keep_calling, &indices[i]));
	}

	for (unsigned int i = 0; i < THREADS; i++)
		while (pthread_tryjoin_np(threads[i].thread, NULL) != 0) {
			for (unsigned int running = i; running < THREADS; running++)
				interrupt(&threads[running]);
			usleep(SIGNAL_EVERY_US);
		}
	_exit(0);
}
