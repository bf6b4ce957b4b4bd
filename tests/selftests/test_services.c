// SPDX-License-Identifier: GPL-2.0
/* Service messages: parameters, module memory and module commands. */
#include "support/harness.h"

struct pending {
	struct iorail_service service;
	struct iorail_user_service request;
	struct blocked *call;
};

/* Starts a read of AO's memory that the provider has seen and not answered. */
static void start_unanswered_read(const struct rig *rig, struct pending *pending)
{
	unsigned int count = rig->provider->requests + 1;

	rig->provider->withhold = true;
	pending->service = service_of(rig->owner, AO, IORAIL_READ_MEMORY, 0, 1);
	pending->call = block_in(send_service, rig->owner->fd, &pending->service);
	pending->request = await_request(rig->provider, count);
}

static int answer(const struct rig *rig, struct pending *pending, uint8_t byte)
{
	pending->request.service.data[0] = byte;
	return call(rig->provider->fd, IORAIL_USER_ANSWER, &pending->request);
}

TEST(parameters_go_to_the_module_and_come_from_it)
{
	struct rig rig = driven_rig();
	struct client reader = open_reader(rig.number);
	struct iorail_service service = service_of(&reader, AO, IORAIL_READ_PARAMETERS, 0, 4);
	uint8_t *parameters = rig.provider->models[AO].parameters;

	ASSERT_EQ(0, write_parameters(rig.owner, AO, "01020304"));
	EXPECT_STREQ("01020304", to_hex(parameters, 4));
	parameters[3] = 0x99;
	ASSERT_EQ(0, send_service(reader.fd, &service));
	EXPECT_STREQ("01020399", to_hex(service.data, service.length));
	EXPECT_TRUE(all_equal(service.data + 4, IORAIL_SERVICE_BYTES - 4, 0));
}

TEST(memory_is_reached_to_its_last_byte)
{
	const uint32_t offset = MODULE_MEMORY_BYTES - IORAIL_SERVICE_BYTES;
	struct rig rig = idle_rig();
	struct iorail_service service =
		service_of(rig.owner, AO, IORAIL_WRITE_MEMORY, offset, IORAIL_SERVICE_BYTES);

	for (int i = 0; i < IORAIL_SERVICE_BYTES; i++)
		service.data[i] = i;
	ASSERT_EQ(0, send_service(rig.owner->fd, &service));
	for (int i = 0; i < IORAIL_SERVICE_BYTES; i++)
		ASSERT_EQ(i, rig.provider->models[AO].memory[offset + i]);
	service = service_of(rig.owner, AO, IORAIL_READ_MEMORY, MODULE_MEMORY_BYTES - 2, 2);
	ASSERT_EQ(0, send_service(rig.owner->fd, &service));
	EXPECT_STREQ("feff", to_hex(service.data, service.length));
}

TEST(the_answer_to_a_command_has_its_own_length)
{
	struct rig rig = idle_rig();
	struct iorail_service service =
		service_of(rig.owner, DI, IORAIL_MODULE_COMMAND, COMMAND_REPEAT, 2);

	from_hex(service.data, "abcd");
	ASSERT_EQ(0, send_service(rig.owner->fd, &service));
	EXPECT_STREQ("abcdabcd", to_hex(service.data, service.length));
}

TEST(a_modules_error_reaches_the_caller)
{
	const int errors[] = { EOPNOTSUPP, EREMOTEIO, ETIMEDOUT };
	struct rig rig = idle_rig();

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++) {
		rig.provider->error = errors[i];
		EXPECT_EQ(errors[i], write_parameters(rig.owner, AO, "01020304"));
	}
	EXPECT_EQ(IORAIL_SLOT_OK, slot_of(rig.owner, AO).state);
}

TEST(the_cycle_goes_on_beside_a_service)
{
	struct rig rig = driven_rig();
	struct pending pending;

	start_unanswered_read(&rig, &pending);
	set_inputs(rig.provider, DI, "0180");
	ASSERT_EQ(0, write_outputs(rig.owner, AO, AO_OFF));
	EXPECT_STREQ(AO_OFF, terminals(&rig, AO));
	EXPECT_STREQ("0180", inputs_of(rig.owner, DI));
	ASSERT_EQ(0, answer(&rig, &pending, 0x42));
	ASSERT_EQ(0, outcome(pending.call));
	EXPECT_EQ(0x42, pending.service.data[0]);
	EXPECT_EQ(ESTALE, answer(&rig, &pending, 0x42));
}

TEST(a_late_answer_is_not_taken_for_the_next_one)
{
	struct rig rig = idle_rig();
	uint64_t asked_ns = monotonic_ns();
	struct pending first, second;

	start_unanswered_read(&rig, &first);
	EXPECT_EQ(ETIMEDOUT, outcome(first.call));
	EXPECT_LE(asked_ns + IORAIL_USER_SERVICE_MS * NS_PER_MS, monotonic_ns());
	EXPECT_EQ(ESTALE, answer(&rig, &first, 1));

	start_unanswered_read(&rig, &second);
	EXPECT_EQ(ESTALE, answer(&rig, &first, 1));
	ASSERT_EQ(0, answer(&rig, &second, 2));
	ASSERT_EQ(0, outcome(second.call));
	EXPECT_EQ(2, second.service.data[0]);
}

TEST(a_bad_answer_is_refused_and_the_request_keeps_waiting)
{
	struct rig rig = idle_rig();
	struct pending pending, bad;

	start_unanswered_read(&rig, &pending);
	bad = pending;
	bad.request.tag++;
	EXPECT_EQ(ESTALE, answer(&rig, &bad, 1));
	bad = pending;
	bad.request.error = EPERM;
	EXPECT_EQ(EINVAL, answer(&rig, &bad, 1));
	bad.request.error = -EREMOTEIO;
	EXPECT_EQ(EINVAL, answer(&rig, &bad, 1));
	bad = pending;
	bad.request.service.length = IORAIL_SERVICE_BYTES + 1;
	EXPECT_EQ(ERANGE, answer(&rig, &bad, 1));

	/* An answer sets only the length and the data. */
	pending.request.service.slot = DI;
	ASSERT_EQ(0, answer(&rig, &pending, 2));
	ASSERT_EQ(0, outcome(pending.call));
	EXPECT_EQ(2, pending.service.data[0]);
	EXPECT_EQ(AO, pending.service.slot);
}

TEST(a_short_answer_is_not_passed_off_as_the_data)
{
	struct rig rig = idle_rig();
	struct pending pending;

	start_unanswered_read(&rig, &pending);
	pending.request.service.length = 0;
	answer(&rig, &pending, 1);
	EXPECT_NE(0, outcome(pending.call));
}

static void *keep_asking(void *argument)
{
	const struct client *client = argument;

	for (uint8_t round = 0; round < 30; round++) {
		struct iorail_service service =
			service_of(client, DI, IORAIL_MODULE_COMMAND, COMMAND_REPEAT, 2);

		service.data[0] = client->fd;
		service.data[1] = round;
		if (send_service(client->fd, &service) != 0 || service.data[2] != client->fd ||
		    service.data[3] != round)
			return argument;
	}
	return NULL;
}

TEST(concurrent_callers_each_get_their_own_answer)
{
	struct rig rig = idle_rig();
	struct client clients[4];
	pthread_t threads[ARRAY_SIZE(clients)];

	for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
		clients[i] = open_writer(rig.number);
		MUST(pthread_create(&threads[i], NULL, keep_asking, &clients[i]));
	}
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
		void *failed;

		MUST(pthread_join(threads[i], &failed));
		EXPECT_EQ(NULL, failed);
	}
}

TEST(a_module_can_be_asked_on_a_faulted_rail)
{
	struct rig rig = idle_rig();

	unplug(rig.provider, DI);
	ASSERT_EQ(IORAIL_CONFIGURATION_CHANGED,
		  await_state(rig.owner, IORAIL_CONFIGURATION_CHANGED));
	EXPECT_EQ(0, write_parameters(rig.owner, AO, "01020304"));
}

TEST(an_unread_request_never_reaches_the_next_module_in_the_slot)
{
	struct rig rig = idle_rig();
	struct iorail_service service = service_of(rig.owner, AO, IORAIL_WRITE_MEMORY, 0, 1);
	struct blocked *writing;

	/* Once this is answered, nothing of the rail's own is ahead of the next request. */
	MUST(write_parameters(rig.owner, AO, "00000000"));
	stop_serving(rig.provider);
	service.data[0] = 0xff;
	writing = block_in(send_service, rig.owner->fd, &service);
	unplug(rig.provider, AO);
	plug(rig.provider, AO, rack_module(AO));
	start_serving(rig.provider);
	EXPECT_NE(0, outcome(writing));
	EXPECT_EQ(0, rig.provider->models[AO].memory[0]);
}

TEST(an_owner_killed_in_a_service_leaves_safe_outputs_and_a_working_rail)
{
	struct rig rig = idle_rig();
	pid_t child;

	rig.provider->withhold = true;
	child = spawn(-1);
	if (child == 0) {
		struct client client = open_writer(rig.number);

		drive(&client);
		write_parameters(&client, AO, "01020304");
		pause();
	}
	await_request(rig.provider, 1);
	ASSERT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	MUST(set_cycle(rig.owner, 200000));
	run_cycles(rig.owner, 1);
	REQUIRE(kill(child, SIGKILL) == 0);
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
	rig.provider->withhold = false;
	EXPECT_EQ(0, write_parameters(rig.owner, AO, "01020304"));
}

TEST_HARNESS_MAIN
