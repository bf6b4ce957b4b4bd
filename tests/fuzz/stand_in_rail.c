// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/stand_in_rail.h"

#include "common/clock.h"
#include "lib/transport.h"
#include "tests/fuzz/script.h"

#include <sys/eventfd.h>
#include <unistd.h>

#define MAX_FILES 4

struct file {
	struct iorail_client client; /* first, so that the engine's pointer is also ours */
	struct iorail *handle; /* NULL if this one is free */
	int notify_fd;
};

static struct local_rail rail;
static struct file files[MAX_FILES];

/* A transport hears of no close, so mk/fuzz.mk has the linker send the library's here. */
void __wrap_iorail_close(struct iorail *handle);
void __real_iorail_close(struct iorail *handle);

static struct file *file_of(const struct iorail *handle)
{
	struct file *file = files;

	while (file->handle != handle)
		require(++file < files + MAX_FILES);
	return file;
}

void __wrap_iorail_close(struct iorail *handle)
{
	if (handle) {
		iorail_engine_close(&rail.engine, &file_of(handle)->client, monotonic_ns());
		file_of(handle)->handle = NULL;
		/* They were not mapped for it. */
		handle->image = NULL;
		handle->stage = NULL;
	}
	__real_iorail_close(handle);
}

static void wake(struct iorail_client *client, unsigned int reasons)
{
	const struct file *file = (struct file *)client;

	if (reasons & IORAIL_WAKE_QUEUE)
		eventfd_write(file->handle->event_fd, 1);
	if (reasons & IORAIL_WAKE_EVENTFD && file->notify_fd >= 0)
		eventfd_write(file->notify_fd, 1);
}

static int open_file(struct iorail *handle, const char *path, bool writable)
{
	static struct iorail_stage stages[MAX_FILES];
	struct file *file = file_of(NULL);

	(void)path;
	memset(file, 0, sizeof(*file));
	handle->event_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	handle->image = rail.engine.image;
	if (writable)
		handle->stage = memset(&stages[file - files], 0, sizeof(*stages));
	file->client.stage = handle->stage;
	file->client.writable = writable;
	file->handle = handle;
	file->notify_fd = -1;
	return iorail_engine_open(&rail.engine, &file->client);
}

static int call(struct iorail *handle, unsigned int command, void *data)
{
	struct file *file = file_of(handle);
	size_t size = _IOC_SIZE(command);
	union iorail_argument argument;
	int error;

	if (command == IORAIL_IOC_SERVICE)
		return local_rail_service(&rail, &file->client, data);
	if (size)
		memcpy(&argument, data, size);
	error = iorail_engine_command(&rail.engine, &file->client, command, &argument,
				      monotonic_ns());
	if (!error && _IOC_DIR(command) & _IOC_READ)
		memcpy(data, &argument, size);
	if (!error && command == IORAIL_IOC_NOTIFY)
		file->notify_fd = ((struct iorail_watch *)data)->eventfd;
	if (!error && command == IORAIL_IOC_RESCAN)
		local_rail_scan(&rail);
	return error;
}

static int take_events(struct iorail *handle, struct iorail_event *events, size_t capacity)
{
	struct iorail_client *client = &file_of(handle)->client;
	unsigned int taken = iorail_client_take_events(client, events, (unsigned int)capacity);
	eventfd_t count;

	if (!client->count)
		eventfd_read(handle->event_fd, &count);
	return (int)taken;
}

const struct iorail_transport iorail_device_transport = {
	.open = open_file,
	.call = call,
	.take_events = take_events,
};

struct local_rail *stand_in_rail_start(struct rack *rack)
{
	static const struct iorail_engine_ops ops = { .wake = wake };

	shared_memory_destroy(&rail.image);
	memset(&rail, 0, sizeof(rail));
	require(local_rail_start(&rail, rack, &ops) == 0);
	return &rail;
}

void stand_in_rail_cycle(void)
{
	local_rail_tick(&rail);
}
