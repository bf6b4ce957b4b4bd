// SPDX-License-Identifier: GPL-2.0
/* A rail that goes while it is in use, and the modules being loaded and unloaded. */
#include <glob.h>
#include <limits.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>

#include "support/harness.h"

#define LOAD_ROUNDS 50

/* The name of the platform device that the rail hangs from. */
static char *parent_of(const struct rig *rig)
{
	char path[PATH_MAX];

	REQUIRE(realpath(attribute_path(rig, RAIL, ".."), path));
	return strdup(basename(path));
}

static void destroy(const struct rig *rig)
{
	MUST(call(rig->provider->fd, IORAIL_USER_DESTROY, NULL));
}

static void unbind(const struct rig *rig)
{
	char *parent = parent_of(rig);

	MUST(write_file(PLATFORM_DRIVER "/unbind", parent));
	free(parent);
}

/* Leaves a child as the only holder of the provider's file, and kills it. */
static void kill_provider(const struct rig *rig)
{
	pid_t child = spawn(rig->provider->fd);

	if (child == 0)
		_exit(pause());
	close(rig->provider->fd);
	kill_child(child);
}

FIXTURE(removal)
{
	struct rig rig;
};

FIXTURE_VARIANT(removal)
{
	void (*remove)(const struct rig *rig);
	bool provider_lives;
};

FIXTURE_VARIANT_ADD(removal, destroy){ destroy, true };
FIXTURE_VARIANT_ADD(removal, unbind){ unbind, true };
FIXTURE_VARIANT_ADD(removal, provider_death){ kill_provider, false };

FIXTURE_SETUP(removal)
{
	self->rig = driven_rig();
}

FIXTURE_TEARDOWN(removal)
{
}

TEST_F(removal, wakes_everyone_who_waits)
{
	struct rig *rig = &self->rig;
	struct iorail_service sent = service_of(rig->owner, AO, IORAIL_READ_MEMORY, 0, 1);
	struct iorail_service queued = sent;
	struct client reader = open_reader(rig->number);
	int signalled = notify(&reader, BIT(EMPTY), IORAIL_EVENT_INPUT);
	struct iorail_event event;
	struct blocked *reading = block_in(read_event, reader.fd, &event);
	struct blocked *in_flight, *waiting;

	rig->provider->withhold = true;
	in_flight = block_in(send_service, rig->owner->fd, &sent);
	await_request(rig->provider, 1);
	waiting = block_in(send_service, reader.fd, &queued);
	stop_serving(rig->provider);
	variant->remove(rig);

	EXPECT_EQ(ENODEV, outcome(reading));
	EXPECT_EQ(ENODEV, outcome(in_flight));
	EXPECT_EQ(ENODEV, outcome(waiting));
	EXPECT_LE(1, take_signals(signalled));
	EXPECT_EQ(POLLHUP | POLLERR, polled(reader.fd, POLLIN, 0));
	if (variant->provider_lives) {
		EXPECT_EQ(ESTALE, call(rig->provider->fd, IORAIL_USER_ANSWER,
				       &rig->provider->last_request));
	}
}

TEST_F(removal, leaves_safe_outputs_readable_mappings_and_enodev)
{
	struct rig *rig = &self->rig;
	struct client standby = open_writer(rig->number);
	int attribute = open(attribute_path(rig, DO, "outputs"), O_RDONLY);
	struct iorail_service scratch;
	int fd = rig->owner->fd;

	MUST(stand_by(&standby, DRIVEN_SLOTS));
	stop_serving(rig->provider);
	variant->remove(rig);

	EXPECT_EQ(IORAIL_GONE, status_of(rig->owner).state);
	EXPECT_STREQ(AO_SAFE, outputs_of(rig->owner, AO));
	if (variant->provider_lives) {
		EXPECT_TRUE(outputs_are(rig, DO_OFF, AO_SAFE));
	}
	EXPECT_FALSE(exists(rail_device(rig->number)));
	EXPECT_FALSE(exists(device_path(rig, RAIL)));
	EXPECT_FALSE(exists(device_path(rig, DO)));
	EXPECT_EQ(ENODEV, error_of(read(attribute, &scratch, sizeof(scratch))));

	memset(rig->owner->stage, 0xff, sizeof(*rig->owner->stage));
	for (size_t i = 0; i < rail_command_count; i++) {
		memset(&scratch, 0, sizeof(scratch));
		EXPECT_EQ(ENODEV, call(fd, rail_commands[i], &scratch))
		TH_LOG("command %#lx", rail_commands[i]);
	}
	EXPECT_EQ(ENODEV, read_event(fd, &scratch));
	EXPECT_EQ(ENODEV, error_of((long)mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0)));

	/* The mappings outlive even the file. */
	client_close(&standby);
	close(fd);
	memset(rig->owner->stage, 0, sizeof(*rig->owner->stage));
	EXPECT_EQ(IORAIL_GONE, status_of(rig->owner).state);
}

static void *keep_calling(void *argument)
{
	const struct rig *rig = argument;

	while (rescan(rig->owner) != ENODEV) {
		int fd = open(rail_device(rig->number), O_RDWR);

		arm(rig->owner, DRIVEN_SLOTS);
		write_outputs(rig->owner, DO, DO_ON);
		shown(rig, DO, "outputs");
		if (fd >= 0)
			close(fd);
	}
	return NULL;
}

static void *keep_rescanning(void *argument)
{
	int error;

	do
		error = store(argument, RAIL, "rescan", "1");
	while (!error);
	return error == ENODEV || error == ENOENT ? NULL : argument;
}

TEST_F(removal, is_safe_in_the_midst_of_calls_and_scans)
{
	struct rig *rig = &self->rig;
	uint32_t topology = status_of(rig->owner).topology;
	pthread_t caller, scanner;
	void *failed;

	MUST(pthread_create(&caller, NULL, keep_calling, rig));
	MUST(pthread_create(&scanner, NULL, keep_rescanning, rig));
	ASSERT_TRUE(EVENTUALLY(status_of(rig->owner).topology > topology + 10));
	stop_serving(rig->provider);
	variant->remove(rig);
	MUST(pthread_join(caller, NULL));
	MUST(pthread_join(scanner, &failed));
	EXPECT_EQ(NULL, failed);
	EXPECT_EQ(IORAIL_GONE, status_of(rig->owner).state);
	EXPECT_STREQ(DO_OFF, outputs_of(rig->owner, DO));
}

/* A new rail on the same modules begins with the outputs off, and is closed to the old files. */
static bool begins_afresh(const struct rig *rig, unsigned int number)
{
	struct client client = open_writer(number);
	struct rig fresh = { .provider = rig->provider, .number = number, .owner = &client };

	if (commit(rig->owner, DRIVEN_SLOTS) != ENODEV || !outputs_are(&fresh, DO_OFF, AO_OFF))
		return false;
	drive(&client);
	return outputs_are(&fresh, DO_ON, AO_ON);
}

TEST(a_provider_can_create_a_rail_again)
{
	struct rig rig = driven_rig();

	destroy(&rig);
	EXPECT_EQ(ENODEV, call(rig.provider->fd, IORAIL_USER_DESTROY, NULL));
	create_rail(rig.provider, default_rack());
	EXPECT_TRUE(begins_afresh(&rig, rig.provider->number));
}

TEST(binding_again_makes_a_new_rail)
{
	struct rig rig = driven_rig();
	char *parent = parent_of(&rig);
	glob_t rails;

	unbind(&rig);
	MUST(write_file(PLATFORM_DRIVER "/bind", parent));
	REQUIRE(glob(text(PLATFORM_DRIVER "/%s/iorail[0-9]*", parent), 0, NULL, &rails) == 0);
	free(parent);
	EXPECT_EQ(1, rails.gl_pathc);
	EXPECT_TRUE(begins_afresh(
		&rig, strtoul(basename(rails.gl_pathv[0]) + strlen("iorail"), NULL, 10)));
}

/* A copy in memory, since the guest reads the host's files slowly. */
static int module_file(const char *name)
{
	const char *directory = getenv("IORAIL_MODULES");
	int copy = memfd_create(name, 0);
	ssize_t size;
	int fd;

	REQUIRE(directory);
	fd = open(text("%s/%s.ko", directory, name), O_RDONLY);
	REQUIRE(fd >= 0 && copy >= 0);
	do
		size = sendfile(copy, fd, NULL, INT_MAX);
	while (size > 0);
	REQUIRE(size == 0);
	close(fd);
	return copy;
}

static int load(int fd)
{
	return error_of(syscall(SYS_finit_module, fd, "", 0));
}

static int unload(const char *name)
{
	return error_of(syscall(SYS_delete_module, name, O_NONBLOCK));
}

/* Without the other backplanes, which hold the core whatever is open. */
FIXTURE(only_the_user_backplane)
{
	glob_t holders;
};

FIXTURE_SETUP(only_the_user_backplane)
{
	REQUIRE(glob("/sys/module/iorail/holders/*", 0, NULL, &self->holders) == 0);
	for (size_t i = 0; i < self->holders.gl_pathc; i++) {
		const char *name = basename(self->holders.gl_pathv[i]);

		if (strcmp(name, "iorail_user") != 0)
			MUST(unload(name));
	}
}

FIXTURE_TEARDOWN(only_the_user_backplane)
{
	for (size_t i = 0; i < self->holders.gl_pathc; i++) {
		const char *holder = self->holders.gl_pathv[i];

		if (!exists(holder))
			MUST(load(module_file(text("iorail-%s", strrchr(holder, '_') + 1))));
	}
}

TEST_F(only_the_user_backplane, files_and_mappings_pin_the_modules)
{
	struct rig rig = driven_rig();

	EXPECT_EQ(EWOULDBLOCK, unload("iorail_user"));
	stop_serving(rig.provider);
	close(rig.provider->fd);
	ASSERT_EQ(0, unload("iorail_user"));
	EXPECT_EQ(EWOULDBLOCK, unload("iorail"));
	EXPECT_EQ(ENODEV, commit(rig.owner, DRIVEN_SLOTS));
	close(rig.owner->fd);
	EXPECT_EQ(EWOULDBLOCK, unload("iorail"));
	EXPECT_EQ(0, load(module_file("iorail-user")));
}

TEST_F(only_the_user_backplane, fifty_rounds_of_load_use_and_unload)
{
	int core = module_file("iorail");
	int backplane = module_file("iorail-user");

	for (int round = 0; round < LOAD_ROUNDS; round++) {
		struct rig rig;

		ASSERT_EQ(0, unload("iorail_user"));
		ASSERT_EQ(0, unload("iorail"));
		EXPECT_FALSE(exists("/sys/bus/iorail") || exists(PROVIDER_DEVICE));
		ASSERT_EQ(0, load(core));
		ASSERT_EQ(0, load(backplane));
		rig = driven_rig();
		stop_serving(rig.provider);
		close(rig.provider->fd);
		client_close(rig.owner);
	}
}

TEST_HARNESS_MAIN
