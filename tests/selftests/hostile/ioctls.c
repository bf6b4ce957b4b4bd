// SPDX-License-Identifier: GPL-2.0
/* Random ioctls on a rail: an argument that would do, which is then perhaps spoilt. */
#include <string.h>
#include <sys/eventfd.h>

#include "run.h"

union argument {
	uint32_t number;
	struct iorail_info info;
	struct iorail_watch watch;
	struct iorail_selection selection;
	struct iorail_commit commit;
	struct iorail_safe_state safe;
	struct iorail_claims claims;
	struct iorail_service service;
	struct iorail_lamps lamps;
};

struct draft {
	const struct iorail_image *image;
	int fd;
	int eventfd;
	union argument argument;
};

static struct iorail_claims claims_of(const struct draft *draft)
{
	struct iorail_claims claims = { 0 };

	if (!EXPECT_AMONG("RENEW", call(draft->fd, IORAIL_IOC_RENEW, &claims), ENODEV, EBADF))
		check_claims(&claims);
	return claims;
}

/* Mostly a few of @slots, and otherwise of the rack. */
static uint64_t some_of(const struct draft *draft, uint64_t slots)
{
	uint64_t chosen = 0;

	if (!slots || one_in(8))
		slots = draft->image->status.slots;
	do
		chosen |= BIT(any_slot(slots));
	while (one_in(3));
	return chosen;
}

static void draft_nothing(struct draft *draft)
{
	(void)draft;
}

static void draft_watch(struct draft *draft)
{
	draft->argument.watch.slots = IORAIL_ALL_SLOTS & (one_in(4) ? any_bits() : UINT64_MAX);
	draft->argument.watch.kinds = IORAIL_EVENT_ALL & (any_bits() | IORAIL_EVENT_FAULT);
}

/* The descriptor is closed after the call, so the rail's is the last reference. */
static void draft_notify(struct draft *draft)
{
	if (one_in(4)) {
		draft->argument.watch.eventfd = one_in(2) ? -1 : draft->fd;
		return;
	}
	draft_watch(draft);
	draft->eventfd = eventfd(0, one_in(2) ? EFD_SEMAPHORE : 0);
	REQUIRE(draft->eventfd >= 0);
	if (one_in(4))
		REQUIRE(eventfd_write(draft->eventfd, UINT64_MAX - 1) == 0);
	draft->argument.watch.eventfd = draft->eventfd;
}

static void draft_members(struct draft *draft)
{
	draft->argument.selection.slots = some_of(draft, 0);
	draft->argument.selection.topology = draft->image->status.topology;
}

static void draft_claim(struct draft *draft)
{
	draft_members(draft);
	draft->argument.selection.flags = one_in(2) ? IORAIL_CLAIM_STANDBY : 0;
}

static void draft_surrender(struct draft *draft)
{
	struct iorail_claims claims = claims_of(draft);

	draft->argument.selection.slots = some_of(draft, claims.owned | claims.standby);
}

static void draft_arm(struct draft *draft)
{
	draft->argument.selection.slots = some_of(draft, claims_of(draft).owned);
	draft->argument.selection.topology = draft->image->status.topology;
}

static void draft_commit(struct draft *draft)
{
	draft->argument.commit.slots = some_of(draft, claims_of(draft).owned);
}

static void draft_safe_state(struct draft *draft)
{
	struct iorail_safe_state *safe = &draft->argument.safe;
	struct iorail_data shape;

	safe->slot = any_slot(some_of(draft, claims_of(draft).owned));
	safe->topology = draft->image->status.topology;
	shape = draft->image->modules[safe->slot].output;
	if (!shape.size || shape.size > IORAIL_SLOT_BYTES)
		return;
	if (one_in(2))
		fill(safe->preset, shape.size);
	else
		memset(safe->hold, 0xff, shape.size);
}

static void draft_lease(struct draft *draft)
{
	draft->argument.number = one_in(2) ? IORAIL_LEASE_NONE : below(30);
}

static void draft_cycle(struct draft *draft)
{
	draft->argument.number = 500 + below(1500);
}

static void draft_hot_swap(struct draft *draft)
{
	draft->argument.number = !one_in(6);
}

static void draft_lamps(struct draft *draft)
{
	for (int lamp = 0; lamp <= IORAIL_LAMP_FIELD_POWER; lamp++)
		draft->argument.lamps.patterns[lamp] = below(IORAIL_PATTERN_FLICKERING_GREEN + 1);
}

static void draft_service(struct draft *draft)
{
	struct iorail_service *service = &draft->argument.service;

	service->slot = any_slot(draft->image->status.slots);
	service->topology = draft->image->status.topology;
	service->code = 1 + below(IORAIL_START_FIRMWARE);
	if (draft->image->slots[service->slot].state == IORAIL_SLOT_BOOTLOADER)
		service->code = IORAIL_ERASE_FIRMWARE + below(3);
	fill(service->data, sizeof(service->data));

	if (service->code <= IORAIL_WRITE_PARAMETERS)
		service->length = draft->image->modules[service->slot].parameter_size;
	else if (service->code == IORAIL_ENTER_BOOTLOADER)
		service->offset = below(2);
	else if (service->code != IORAIL_START_FIRMWARE)
		service->length = 1 + below(IORAIL_SERVICE_BYTES);
}

#define COMMAND(name, weight, draft, ...)                                                          \
	{                                                                                          \
#name, IORAIL_IOC_##name, weight, draft,                                           \
		{                                                                                  \
			ENODEV, __VA_ARGS__                                                        \
		}                                                                                  \
	}
#define ON_A_RACK EBADF, EINVAL, ESTALE, ENETDOWN, ENXIO

/* The errors are those that <linux/iorail.h> gives each, and EINTR for the two that wait. */
static const struct command {
	const char *name;
	unsigned long number;
	unsigned int weight;
	void (*draft)(struct draft *draft);
	int errors[16];
} commands[] = {
	COMMAND(GET_INFO, 4, draft_nothing, 0),
	COMMAND(WATCH, 20, draft_watch, EINVAL),
	COMMAND(NOTIFY, 12, draft_notify, EINVAL, EBADF),
	COMMAND(CLAIM, 100, draft_claim, ON_A_RACK, EBUSY),
	COMMAND(RELEASE, 50, draft_surrender, EBADF, EINVAL, ENXIO, EPERM),
	COMMAND(COMMIT, 100, draft_commit, EBADF, EINVAL, ENETDOWN, ENXIO, EPERM, ECANCELED),
	COMMAND(GO_SAFE, 30, draft_surrender, EBADF, EINVAL, ENXIO, EPERM),
	COMMAND(ARM, 60, draft_arm, ON_A_RACK, EPERM),
	COMMAND(SET_SAFE, 30, draft_safe_state, EBADF, EINVAL, ESTALE, ENXIO, EPERM),
	COMMAND(SET_LEASE, 20, draft_lease, EBADF, ERANGE),
	COMMAND(RENEW, 4, draft_nothing, EBADF),
	COMMAND(SERVICE, 80, draft_service, EBADF, EINVAL, ERANGE, ESTALE, ENXIO, EBUSY, EPERM,
		EHOSTDOWN, ETIMEDOUT, EOPNOTSUPP, EREMOTEIO, EALREADY, EINTR),
	COMMAND(RESCAN, 6, draft_nothing, EBADF, EINTR),
	COMMAND(SET_CYCLE, 4, draft_cycle, EBADF, ERANGE),
	COMMAND(SET_HOT_SWAP, 8, draft_hot_swap, EBADF, EINVAL),
	COMMAND(SET_LAMPS, 6, draft_lamps, EBADF, EINVAL),
	COMMAND(PAIR, 60, draft_members, ON_A_RACK, EBUSY, EPERM, EOPNOTSUPP, EMEDIUMTYPE),
	COMMAND(UNPAIR, 10, draft_members, ON_A_RACK, EBUSY),
	COMMAND(SWITCH_OVER, 60, draft_members, ON_A_RACK, ENOTCONN, EHOSTDOWN),
};

static const struct command *any_command(void)
{
	const struct command *command;

	do
		command = &PICK(commands);
	while (below(100) >= command->weight);
	return command;
}

static bool only_reads(const struct command *command, const union argument *argument)
{
	if (command->number == IORAIL_IOC_SERVICE)
		return argument->service.code == IORAIL_READ_PARAMETERS ||
		       argument->service.code == IORAIL_READ_MEMORY;
	return _IOC_NR(command->number) <= _IOC_NR(IORAIL_IOC_NOTIFY);
}

static void check_service(const struct iorail_service *request, const struct iorail_service *answer)
{
	REQUIRE(request->code >= 1 && request->code <= IORAIL_START_FIRMWARE);
	REQUIRE(answer->length <= IORAIL_SERVICE_BYTES);
	REQUIRE(answer->length == request->length || request->code == IORAIL_MODULE_COMMAND);
	run->tally.services[request->code]++;
}

/* The argument ends at @edge, so a kernel that reads or writes past it gets EFAULT. */
static void issue(const struct command *command, const struct draft *draft, bool writable,
		  uint8_t *edge)
{
	const union argument *sent = &draft->argument;
	size_t size = _IOC_SIZE(command->number);
	void *place = memcpy(edge - size, sent, size);

	if (judge(command->name, call(draft->fd, command->number, place), command->errors)) {
		if (_IOC_DIR(command->number) & _IOC_WRITE)
			REQUIRE(memcmp(place, sent, size) == 0);
		return;
	}
	REQUIRE(writable || only_reads(command, sent));
	run->tally.commands[_IOC_NR(command->number)]++;
	if (command->number == IORAIL_IOC_SERVICE)
		check_service(&sent->service, place);
}

void random_ioctl(int fd, bool writable, const struct iorail_image *image, uint8_t *edge)
{
	struct draft draft = { .image = image, .fd = fd, .eventfd = -1 };
	const struct command *command = any_command();
	size_t size = _IOC_SIZE(command->number);

	memset(&draft.argument, 0, sizeof(draft.argument));
	command->draft(&draft);
	if (one_in(4))
		spoil(&draft.argument, size);

	/* The slot is rightly anybody's while its owner has none, or has lost it to a scan. */
	if (command->number == IORAIL_IOC_CLAIM && (run->lying || !run->tally.commits_shown))
		draft.argument.selection.slots &= ~BIT(GUARDED);

	if (one_in(30))
		REQUIRE(EXPECT_AMONG("an unknown ioctl",
				     call(fd, unknown_command(command->number), &draft.argument),
				     ENOTTY));
	else if (size && one_in(30))
		REQUIRE(EXPECT_AMONG("an ioctl with a bad address",
				     call(fd, command->number, bad_address(edge, size)), EFAULT));
	else
		issue(command, &draft, writable, edge);

	if (draft.eventfd >= 0)
		close(draft.eventfd);
}
