// SPDX-License-Identifier: GPL-2.0
#include "client.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#define SPINS_BEFORE_SLEEP 100

const unsigned long rail_commands[] = {
	IORAIL_IOC_GET_INFO, IORAIL_IOC_WATCH,	   IORAIL_IOC_NOTIFY,	    IORAIL_IOC_CLAIM,
	IORAIL_IOC_RELEASE,  IORAIL_IOC_COMMIT,	   IORAIL_IOC_GO_SAFE,	    IORAIL_IOC_ARM,
	IORAIL_IOC_SET_SAFE, IORAIL_IOC_SET_LEASE, IORAIL_IOC_RENEW,	    IORAIL_IOC_SERVICE,
	IORAIL_IOC_RESCAN,   IORAIL_IOC_SET_CYCLE, IORAIL_IOC_SET_HOT_SWAP, IORAIL_IOC_SET_LAMPS,
	IORAIL_IOC_PAIR,     IORAIL_IOC_UNPAIR,	   IORAIL_IOC_SWITCH_OVER,
};
const size_t rail_command_count = sizeof(rail_commands) / sizeof(rail_commands[0]);

const char *rail_device(unsigned int number)
{
	return text("/dev/iorail%u", number);
}

/* A mapping that a child inherited would keep the file open. */
static void *map(int fd, size_t size, int protection, off_t offset)
{
	void *memory = mmap(NULL, size, protection, MAP_SHARED, fd, offset);

	REQUIRE(memory != MAP_FAILED);
	REQUIRE(madvise(memory, size, MADV_DONTFORK) == 0);
	return memory;
}

static struct client open_client(unsigned int number, int mode)
{
	struct client client = { .fd = open(rail_device(number), mode) };

	REQUIRE(client.fd >= 0);
	client.image = map(client.fd, sizeof(*client.image), PROT_READ, IORAIL_MMAP_IMAGE);
	return client;
}

struct client open_reader(unsigned int number)
{
	return open_client(number, O_RDONLY);
}

struct client open_writer(unsigned int number)
{
	struct client client = open_client(number, O_RDWR);

	client.stage =
		map(client.fd, sizeof(*client.stage), PROT_READ | PROT_WRITE, IORAIL_MMAP_STAGE);
	MUST(set_lease(&client, IORAIL_LEASE_NONE));
	return client;
}

void client_close(struct client *client)
{
	REQUIRE(munmap((void *)client->image, sizeof(*client->image)) == 0);
	REQUIRE(!client->stage || munmap(client->stage, sizeof(*client->stage)) == 0);
	REQUIRE(close(client->fd) == 0);
}

void snapshot(const struct client *client, void *copy, const void *part, size_t size)
{
	for (unsigned int tries = 1;; tries++) {
		uint32_t before = __atomic_load_n(&client->image->sequence, __ATOMIC_ACQUIRE);

		memcpy(copy, part, size);
		__atomic_thread_fence(__ATOMIC_ACQUIRE);
		if (before % 2 == 0 &&
		    before == __atomic_load_n(&client->image->sequence, __ATOMIC_RELAXED))
			return;
		if (tries % SPINS_BEFORE_SLEEP == 0)
			usleep(100);
	}
}

struct iorail_status status_of(const struct client *client)
{
	struct iorail_status status;

	snapshot(client, &status, &client->image->status, sizeof(status));
	return status;
}

struct iorail_slot slot_of(const struct client *client, unsigned int slot)
{
	struct iorail_slot copy;

	snapshot(client, &copy, &client->image->slots[slot], sizeof(copy));
	return copy;
}

const char *inputs_of(const struct client *client, unsigned int slot)
{
	struct iorail_slot copy = slot_of(client, slot);

	return to_hex(copy.inputs, client->image->modules[slot].input.size);
}

const char *outputs_of(const struct client *client, unsigned int slot)
{
	struct iorail_slot copy = slot_of(client, slot);

	return to_hex(copy.outputs, client->image->modules[slot].output.size);
}

const char *staged(const struct client *client, unsigned int slot)
{
	return to_hex(client->stage->outputs[slot], client->image->modules[slot].output.size);
}

void run_cycles(const struct client *client, unsigned int count)
{
	uint64_t last = status_of(client).cycle + count;

	REQUIRE(EVENTUALLY(status_of(client).cycle >= last));
}

uint32_t await_state(const struct client *client, uint32_t state)
{
	return EVENTUALLY(status_of(client).state == state) ? state : status_of(client).state;
}

uint32_t await_slot_state(const struct client *client, unsigned int slot, uint32_t state)
{
	if (EVENTUALLY(slot_of(client, slot).state == state))
		return state;
	return slot_of(client, slot).state;
}

struct iorail_selection selection_of(const struct client *client, uint64_t slots)
{
	return (struct iorail_selection){ .slots = slots, .topology = status_of(client).topology };
}

int claim(const struct client *client, uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	return call(client->fd, IORAIL_IOC_CLAIM, &selection);
}

int stand_by(const struct client *client, uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	selection.flags = IORAIL_CLAIM_STANDBY;
	return call(client->fd, IORAIL_IOC_CLAIM, &selection);
}

int release(const struct client *client, uint64_t slots)
{
	return call(client->fd, IORAIL_IOC_RELEASE, &(struct iorail_selection){ .slots = slots });
}

int go_safe(const struct client *client, uint64_t slots)
{
	return call(client->fd, IORAIL_IOC_GO_SAFE, &(struct iorail_selection){ .slots = slots });
}

int arm(const struct client *client, uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	return call(client->fd, IORAIL_IOC_ARM, &selection);
}

int commit(const struct client *client, uint64_t slots)
{
	return call(client->fd, IORAIL_IOC_COMMIT, &(struct iorail_commit){ .slots = slots });
}

int write_outputs(const struct client *client, unsigned int slot, const char *hex)
{
	from_hex(client->stage->outputs[slot], hex);
	return commit(client, BIT(slot));
}

struct iorail_safe_state safe_state_of(const struct client *client, unsigned int slot,
				       const char *hold, const char *preset)
{
	struct iorail_safe_state safe = { .slot = slot, .topology = status_of(client).topology };

	from_hex(safe.hold, hold);
	from_hex(safe.preset, preset);
	return safe;
}

int set_safe(const struct client *client, unsigned int slot, const char *hold, const char *preset)
{
	struct iorail_safe_state safe = safe_state_of(client, slot, hold, preset);

	return call(client->fd, IORAIL_IOC_SET_SAFE, &safe);
}

int set_lease(const struct client *client, uint32_t lease_ms)
{
	return call_with(client->fd, IORAIL_IOC_SET_LEASE, lease_ms);
}

int set_cycle(const struct client *client, uint32_t cycle_us)
{
	return call_with(client->fd, IORAIL_IOC_SET_CYCLE, cycle_us);
}

int set_hot_swap(const struct client *client, uint32_t on)
{
	return call_with(client->fd, IORAIL_IOC_SET_HOT_SWAP, on);
}

int pair(const struct client *client, uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	return call(client->fd, IORAIL_IOC_PAIR, &selection);
}

int unpair(const struct client *client, uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	return call(client->fd, IORAIL_IOC_UNPAIR, &selection);
}

int switch_over(const struct client *client, uint64_t slots)
{
	struct iorail_selection selection = selection_of(client, slots);

	return call(client->fd, IORAIL_IOC_SWITCH_OVER, &selection);
}

int rescan(const struct client *client)
{
	return call(client->fd, IORAIL_IOC_RESCAN, NULL);
}

struct iorail_claims renew(const struct client *client)
{
	struct iorail_claims claims = { 0 };

	MUST(call(client->fd, IORAIL_IOC_RENEW, &claims));
	return claims;
}

struct iorail_service service_of(const struct client *client, unsigned int slot, uint32_t code,
				 uint32_t offset, uint32_t length)
{
	return (struct iorail_service){ .slot = slot,
					.topology = status_of(client).topology,
					.code = code,
					.offset = offset,
					.length = length };
}

int send_service(int fd, void *service)
{
	return call(fd, IORAIL_IOC_SERVICE, service);
}

int write_parameters(const struct client *client, unsigned int slot, const char *hex)
{
	struct iorail_service service = service_of(client, slot, IORAIL_WRITE_PARAMETERS, 0, 0);

	service.length = from_hex(service.data, hex);
	return send_service(client->fd, &service);
}

void watch(const struct client *client, uint64_t slots, uint32_t kinds)
{
	struct iorail_watch request = { .slots = slots, .kinds = kinds };

	MUST(call(client->fd, IORAIL_IOC_WATCH, &request));
}

int read_event(int fd, void *event)
{
	ssize_t size = read(fd, event, sizeof(struct iorail_event));

	REQUIRE(size < 0 || size == sizeof(struct iorail_event));
	return error_of(size);
}

struct iorail_event next_event(const struct client *client)
{
	struct iorail_event event;

	REQUIRE(polled(client->fd, POLLIN, PATIENCE_MS) & POLLIN);
	MUST(read_event(client->fd, &event));
	return event;
}

bool has_events(const struct client *client)
{
	return polled(client->fd, POLLIN, 0) & POLLIN;
}

int notify(const struct client *client, uint64_t slots, uint32_t kinds)
{
	struct iorail_watch request = { .slots = slots,
					.kinds = kinds,
					.eventfd = eventfd(0, EFD_NONBLOCK) };

	REQUIRE(request.eventfd >= 0);
	MUST(call(client->fd, IORAIL_IOC_NOTIFY, &request));
	return request.eventfd;
}

uint64_t take_signals(int eventfd)
{
	eventfd_t count = 0;

	REQUIRE(eventfd_read(eventfd, &count) == 0 || errno == EAGAIN);
	return count;
}
