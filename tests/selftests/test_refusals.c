// SPDX-License-Identifier: GPL-2.0
/* Each bad argument to /dev/iorailN gets its errno and changes nothing. */
#include <sys/eventfd.h>

#include "support/harness.h"

/* These take the designated initializers of the argument. */
#define REFUSAL(name, type, ...)                                                                   \
	refusal(&rig, fd, IORAIL_IOC_##name, &(struct iorail_##type){ __VA_ARGS__ })
#define SELECTION(command, ...)                                                                    \
	refusal(&rig, fd, command, &(struct iorail_selection){ __VA_ARGS__ })
#define SET_SAFE(...) REFUSAL(SET_SAFE, safe_state, __VA_ARGS__)
#define SERVICE(...) REFUSAL(SERVICE, service, .topology = topology, __VA_ARGS__)
#define NUMBER(name, value) refusal(&rig, fd, IORAIL_IOC_##name, &(uint32_t){ value })

/* Another file owns MIXED, and the stage is full of values that must not get out. */
static struct rig contested_rig(void)
{
	struct rig rig = driven_rig();
	struct client other = open_writer(rig.number);

	MUST(claim(&other, BIT(MIXED)));
	memset(rig.owner->stage, 0x06, sizeof(*rig.owner->stage));
	return rig;
}

TEST(unknown_commands)
{
	struct rig rig = contested_rig();
	uint8_t zeros[sizeof(struct iorail_user_service)] = { 0 };
	int fd = rig.owner->fd;

	EXPECT_EQ(ENOTTY, refusal(&rig, fd, _IO(IORAIL_IOC_MAGIC, 0x7f), NULL));
	EXPECT_EQ(ENOTTY, refusal(&rig, fd, _IO(IORAIL_IOC_MAGIC + 1, 0x21), NULL));
	EXPECT_EQ(ENOTTY, refusal(&rig, fd, _IOW(IORAIL_IOC_MAGIC, 0x10, uint64_t), zeros));
	EXPECT_EQ(ENOTTY, refusal(&rig, fd, IORAIL_USER_DESTROY, NULL));
	EXPECT_EQ(ENOTTY, refusal(&rig, fd, IORAIL_USER_ANSWER, zeros));
	EXPECT_EQ(ENOTTY, refusal_at(&rig, fd, _IOWR(IORAIL_IOC_MAGIC, 0x12, char[16000]), zeros));
	EXPECT_EQ(EINVAL, error_of(write(fd, zeros, sizeof(zeros))));
}

TEST(bad_addresses)
{
	struct rig rig = contested_rig();
	uint8_t *edge = edge_of_memory();

	for (size_t i = 0; i < rail_command_count; i++) {
		unsigned long command = rail_commands[i];

		if (!_IOC_SIZE(command))
			continue;
		EXPECT_EQ(EFAULT, refusal_at(&rig, rig.owner->fd, command, NULL))
		TH_LOG("command %#lx", command);
		EXPECT_EQ(EFAULT,
			  refusal_at(&rig, rig.owner->fd, command, edge - _IOC_SIZE(command) + 1))
		TH_LOG("command %#lx", command);
	}
}

TEST(calls_whose_result_cannot_be_written_back)
{
	struct rig rig = contested_rig();
	struct {
		struct iorail_commit commit;
		struct iorail_service service;
	} *frozen = shared_memory(sizeof(*frozen));

	frozen->commit.slots = DRIVEN_SLOTS;
	frozen->service = service_of(rig.owner, AO, IORAIL_WRITE_MEMORY, 0, 1);
	REQUIRE(mprotect(frozen, sizeof(*frozen), PROT_READ) == 0);
	EXPECT_EQ(EFAULT, refusal(&rig, rig.owner->fd, IORAIL_IOC_COMMIT, &frozen->commit));
	EXPECT_EQ(EFAULT, refusal(&rig, rig.owner->fd, IORAIL_IOC_SERVICE, &frozen->service));
}

TEST(a_read_only_file_changes_nothing)
{
	struct rig rig = driven_rig();
	uint32_t topology = status_of(rig.owner).topology;
	int fd = open_reader(rig.number).fd;

	EXPECT_EQ(EBADF, SELECTION(IORAIL_IOC_CLAIM, BIT(MIXED), topology, 0));
	EXPECT_EQ(EBADF, SELECTION(IORAIL_IOC_CLAIM, BIT(DO), topology, IORAIL_CLAIM_STANDBY));
	EXPECT_EQ(EBADF, SELECTION(IORAIL_IOC_ARM, BIT(DO), topology, 0));
	EXPECT_EQ(EBADF, SELECTION(IORAIL_IOC_RELEASE, .slots = BIT(DO)));
	EXPECT_EQ(EBADF, SELECTION(IORAIL_IOC_GO_SAFE, .slots = BIT(DO)));
	EXPECT_EQ(EBADF, REFUSAL(COMMIT, commit, .slots = BIT(DO)));
	EXPECT_EQ(EBADF, REFUSAL(COMMIT, commit, .slots = 0));
	EXPECT_EQ(EBADF, REFUSAL(RENEW, claims, .owned = 0));
	EXPECT_EQ(EBADF, SET_SAFE(.slot = DO, .topology = topology));
	EXPECT_EQ(EBADF, NUMBER(SET_LEASE, 100));
	EXPECT_EQ(EBADF, NUMBER(SET_CYCLE, 2000));
	EXPECT_EQ(EBADF, NUMBER(SET_HOT_SWAP, 1));
	EXPECT_EQ(EBADF, REFUSAL(SET_LAMPS, lamps, .patterns = { IORAIL_PATTERN_RED }));
	EXPECT_EQ(EBADF, refusal(&rig, fd, IORAIL_IOC_RESCAN, NULL));
	MUST(release(rig.owner, BIT(AO)));
	EXPECT_EQ(EBADF, SERVICE(.slot = AO, .code = IORAIL_WRITE_PARAMETERS, .length = 4));
	EXPECT_EQ(EBADF, SERVICE(.slot = AO, .code = IORAIL_WRITE_MEMORY, .length = 1));
	EXPECT_EQ(EBADF, SERVICE(.slot = AO, .code = IORAIL_MODULE_COMMAND));
	EXPECT_EQ(EBADF, error_of(write(fd, "1", 1)));
}

TEST(claim_and_arm)
{
	const unsigned long both[] = { IORAIL_IOC_CLAIM, IORAIL_IOC_ARM };
	struct rig rig = contested_rig();
	uint32_t topology = status_of(rig.owner).topology;
	uint64_t mine = BIT(DO);
	int fd = rig.owner->fd;

	MUST(go_safe(rig.owner, mine));
	for (size_t i = 0; i < ARRAY_SIZE(both); i++) {
		uint64_t good = both[i] == IORAIL_IOC_CLAIM ? BIT(DI) : mine;

		EXPECT_EQ(EINVAL, SELECTION(both[i], 0, topology, 0));
		EXPECT_EQ(EINVAL, SELECTION(both[i], good | 1, topology, 0));
		EXPECT_EQ(EINVAL, SELECTION(both[i], good, topology, 2));
		EXPECT_EQ(EINVAL, SELECTION(both[i], good, topology + 1, 1U << 31));
		EXPECT_EQ(ESTALE, SELECTION(both[i], good, topology - 1, 0));
		EXPECT_EQ(ESTALE, SELECTION(both[i], good | BIT(EMPTY), topology + 1, 0));
		EXPECT_EQ(ENXIO, SELECTION(both[i], good | BIT(63), topology, 0));
		EXPECT_EQ(ENXIO, SELECTION(both[i], good | BIT(MIXED) | BIT(EMPTY), topology, 0));
	}
	EXPECT_EQ(EBUSY, SELECTION(IORAIL_IOC_CLAIM, BIT(DI) | BIT(MIXED), topology, 0));
	EXPECT_EQ(EPERM, SELECTION(IORAIL_IOC_ARM, mine | BIT(MIXED), topology, 0));
	EXPECT_EQ(EINVAL, SELECTION(IORAIL_IOC_ARM, mine, topology, IORAIL_CLAIM_STANDBY));
	EXPECT_EQ(EPERM, SELECTION(IORAIL_IOC_ARM, mine | BIT(DI), topology, 0));
}

TEST(release_and_go_safe)
{
	const unsigned long both[] = { IORAIL_IOC_RELEASE, IORAIL_IOC_GO_SAFE };
	struct rig rig = contested_rig();
	int fd = rig.owner->fd;

	for (size_t i = 0; i < ARRAY_SIZE(both); i++) {
		EXPECT_EQ(EINVAL, SELECTION(both[i], .slots = 0));
		EXPECT_EQ(EINVAL, SELECTION(both[i], .slots = BIT(DO) | 1));
		EXPECT_EQ(EINVAL, SELECTION(both[i], .slots = BIT(DO), .flags = 1));
		EXPECT_EQ(EINVAL, SELECTION(both[i], .slots = BIT(DO), .topology = 1));
		EXPECT_EQ(ENXIO, SELECTION(both[i], .slots = BIT(DO) | BIT(EMPTY)));
		EXPECT_EQ(EPERM, SELECTION(both[i], .slots = BIT(DO) | BIT(MIXED)));
		EXPECT_EQ(EPERM, SELECTION(both[i], .slots = BIT(DO) | BIT(DI)));
	}
}

TEST(commits)
{
	struct rig rig = contested_rig();
	int fd = rig.owner->fd;

	MUST(go_safe(rig.owner, BIT(AO)));
	EXPECT_EQ(EINVAL, REFUSAL(COMMIT, commit, .slots = 0));
	EXPECT_EQ(EINVAL, REFUSAL(COMMIT, commit, .slots = BIT(DO) | 1));
	EXPECT_EQ(EINVAL, REFUSAL(COMMIT, commit, .slots = BIT(DO), .reserved = BIT(63)));
	EXPECT_EQ(ENXIO, REFUSAL(COMMIT, commit, .slots = IORAIL_ALL_SLOTS));
	EXPECT_EQ(EPERM, REFUSAL(COMMIT, commit, .slots = DRIVEN_SLOTS | BIT(MIXED)));
	EXPECT_EQ(EPERM, REFUSAL(COMMIT, commit, .slots = DRIVEN_SLOTS | BIT(DI)));
	EXPECT_EQ(ECANCELED, REFUSAL(COMMIT, commit, .slots = DRIVEN_SLOTS));
}

TEST(safe_states)
{
	struct rig rig = contested_rig();
	uint32_t topology = status_of(rig.owner).topology;
	int fd = rig.owner->fd;

	EXPECT_EQ(EINVAL, SET_SAFE(.slot = 0, .topology = topology));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = 64, .topology = topology));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = 256 + AO, .topology = topology));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = AO, .topology = topology, .hold = { 0xff }));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = AO, .topology = topology, .hold = { 0, 0xff, 0xff }));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = AO, .topology = topology, .hold = { 0xff, 0x7f }));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = AO, .topology = topology, .preset = { [8] = 1 }));
	EXPECT_EQ(EINVAL,
		  SET_SAFE(.slot = DO, .topology = topology, .hold = { 1 }, .preset = { 3 }));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = DO, .topology = topology, .preset = { 1, 0x10 }));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = DO, .topology = topology, .hold = { 1, 0x10 }));
	EXPECT_EQ(EINVAL, SET_SAFE(.slot = DO, .topology = topology, .hold = { [127] = 0x80 }));
	EXPECT_EQ(ESTALE, SET_SAFE(.slot = AO, .topology = topology + 1));
	EXPECT_EQ(ENXIO, SET_SAFE(.slot = EMPTY, .topology = topology));
	EXPECT_EQ(EPERM, SET_SAFE(.slot = MIXED, .topology = topology, .preset = { 1 }));
	EXPECT_EQ(EPERM, SET_SAFE(.slot = DI, .topology = topology));

	MUST(go_safe(rig.owner, DRIVEN_SLOTS));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(settings)
{
	struct rig rig = contested_rig();
	int fd = rig.owner->fd;

	EXPECT_EQ(ERANGE, NUMBER(SET_LEASE, IORAIL_LEASE_MAX_MS + 1));
	EXPECT_EQ(ERANGE, NUMBER(SET_LEASE, UINT32_MAX));
	EXPECT_EQ(ERANGE, NUMBER(SET_CYCLE, 0));
	EXPECT_EQ(ERANGE, NUMBER(SET_CYCLE, IORAIL_CYCLE_MIN_US - 1));
	EXPECT_EQ(ERANGE, NUMBER(SET_CYCLE, IORAIL_CYCLE_MAX_US + 1));
	EXPECT_EQ(EINVAL, NUMBER(SET_HOT_SWAP, 2));
	EXPECT_EQ(EINVAL, NUMBER(SET_HOT_SWAP, 256));
	EXPECT_EQ(EINVAL, REFUSAL(SET_LAMPS, lamps, .patterns = { IORAIL_PATTERN_RED, 8 }));
	EXPECT_EQ(EINVAL, REFUSAL(SET_LAMPS, lamps, .patterns[5] = IORAIL_PATTERN_OFF));
}

TEST(watch_and_notify)
{
	struct rig rig = contested_rig();
	int signalled = notify(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	int spare = eventfd(0, EFD_NONBLOCK);
	uint32_t cycle = IORAIL_EVENT_CYCLE;
	int fd = rig.owner->fd;

	watch(rig.owner, BIT(DI), IORAIL_EVENT_INPUT);
	EXPECT_EQ(EINVAL, REFUSAL(WATCH, watch, .kinds = IORAIL_EVENT_ALL + 1));
	EXPECT_EQ(EINVAL, REFUSAL(WATCH, watch, .kinds = cycle | IORAIL_EVENT_OVERFLOW));
	EXPECT_EQ(EINVAL, REFUSAL(WATCH, watch, .slots = 1, .kinds = cycle));
	EXPECT_EQ(EINVAL, REFUSAL(WATCH, watch, .kinds = cycle, .eventfd = spare));
	EXPECT_EQ(EINVAL, REFUSAL(NOTIFY, watch, .kinds = IORAIL_EVENT_ALL + 1, .eventfd = spare));
	EXPECT_EQ(EINVAL, REFUSAL(NOTIFY, watch, .slots = 1, .kinds = cycle, .eventfd = spare));
	EXPECT_EQ(EINVAL, REFUSAL(NOTIFY, watch, .kinds = cycle, .eventfd = fd));
	EXPECT_EQ(EBADF, REFUSAL(NOTIFY, watch, .kinds = cycle, .eventfd = 999));
	EXPECT_EQ(EINVAL, REFUSAL(NOTIFY, watch, .kinds = cycle, .eventfd = -1));
	EXPECT_EQ(EINVAL, REFUSAL(NOTIFY, watch, .eventfd = -2));

	set_inputs(rig.provider, DI, "0100");
	EXPECT_EQ(IORAIL_EVENT_INPUT, next_event(rig.owner).kind);
	settle(&rig);
	EXPECT_FALSE(has_events(rig.owner));
	EXPECT_EQ(1, take_signals(signalled));
	EXPECT_EQ(0, take_signals(spare));
}

TEST(services)
{
	const uint32_t reading = IORAIL_READ_MEMORY, writing = IORAIL_WRITE_MEMORY;
	struct rig rig = contested_rig();
	uint32_t topology = status_of(rig.owner).topology;
	int fd = rig.owner->fd;

	EXPECT_EQ(EINVAL, SERVICE(.slot = 0, .code = reading, .length = 1));
	EXPECT_EQ(EINVAL, SERVICE(.slot = 64, .code = reading, .length = 1));
	EXPECT_EQ(EINVAL, SERVICE(.slot = AO, .code = 0, .length = 1));
	EXPECT_EQ(EINVAL, SERVICE(.slot = AO, .code = IORAIL_START_FIRMWARE + 1));
	EXPECT_EQ(EINVAL, SERVICE(.slot = AO, .code = IORAIL_WRITE_SAFE_STATE, .length = 16));
	EXPECT_EQ(EINVAL, SERVICE(.slot = AO, .code = IORAIL_IDENTIFY));
	EXPECT_EQ(EINVAL, SERVICE(.slot = AO, .code = reading, .length = 1, .reserved[2] = 1));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = reading, .length = 0));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = reading, .length = IORAIL_SERVICE_BYTES + 1));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = writing, .length = 2,
				  .offset = MODULE_MEMORY_BYTES - 1));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = writing, .length = 2, .offset = UINT32_MAX));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = IORAIL_WRITE_PARAMETERS, .length = 3));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = IORAIL_READ_PARAMETERS, .length = 5));
	EXPECT_EQ(ERANGE,
		  SERVICE(.slot = AO, .code = IORAIL_READ_PARAMETERS, .length = 4, .offset = 1));
	EXPECT_EQ(ERANGE, SERVICE(.slot = AO, .code = IORAIL_MODULE_COMMAND, .length = UINT32_MAX));
	EXPECT_EQ(ENXIO, SERVICE(.slot = EMPTY, .code = IORAIL_MODULE_COMMAND));
	EXPECT_EQ(EBUSY, SERVICE(.slot = MIXED, .code = IORAIL_MODULE_COMMAND));
	MUST(rescan(rig.owner));
	EXPECT_EQ(ESTALE, SERVICE(.slot = AO, .code = writing, .length = 1));
}

TEST(a_faulted_rail)
{
	struct rig rig = contested_rig();
	uint32_t topology = status_of(rig.owner).topology;
	int fd = rig.owner->fd;

	unplug(rig.provider, DI);
	ASSERT_EQ(IORAIL_CONFIGURATION_CHANGED,
		  await_state(rig.owner, IORAIL_CONFIGURATION_CHANGED));
	EXPECT_EQ(ESTALE, SELECTION(IORAIL_IOC_CLAIM, BIT(DI), topology + 1, 0));
	EXPECT_EQ(ENETDOWN, SELECTION(IORAIL_IOC_CLAIM, BIT(EMPTY), topology, 0));
	EXPECT_EQ(ENETDOWN, SELECTION(IORAIL_IOC_ARM, BIT(DO), topology, 0));
	EXPECT_EQ(ENETDOWN, REFUSAL(COMMIT, commit, .slots = BIT(DO)));
	EXPECT_EQ(EHOSTDOWN, SERVICE(.slot = DI, .code = IORAIL_MODULE_COMMAND));
	EXPECT_EQ(0, set_safe(rig.owner, DO, "", ""));
	EXPECT_EQ(0, go_safe(rig.owner, DRIVEN_SLOTS));
	EXPECT_EQ(0, release(rig.owner, DRIVEN_SLOTS));
}

TEST(more_files_than_the_limit)
{
	struct rig rig = driven_rig();
	int fd = -1;

	for (int files = 1; files < IORAIL_MAX_FILES; files++) {
		fd = open(rail_device(rig.number), O_RDONLY);
		ASSERT_LE(0, fd);
	}
	EXPECT_EQ(EUSERS, error_of(open(rail_device(rig.number), O_RDONLY)));
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	close(fd);
	EXPECT_EQ(0, error_of(open(rail_device(rig.number), O_RDWR)));
}

TEST_HARNESS_MAIN
