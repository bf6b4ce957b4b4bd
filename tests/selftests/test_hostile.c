// SPDX-License-Identifier: GPL-2.0
/*
 * Random calls and a hostile provider, beside an owner that keeps the rules. The seed fixes each
 * thread's sequence of random numbers, but not how the threads interleave.
 */
#include "hostile/run.h"
#include "support/harness.h"

#define DEFAULT_SEED 1
#define DEFAULT_SECONDS 3
#define MAX_SECONDS 3600

#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT (2 * MAX_SECONDS)

#define TICK_US 50000
#define TICKS_PER_NOTE 100

/* In everyone's calls and not in time, so that each gets as far on a slow kernel. */
#define LIFE_OF_DOOMED_CALLERS 3000
#define LIFE_OF_A_LIAR 8000

/* For a slow machine to reach every goal. */
#define EXTRA_TICKS 12000

enum actor {
	PROVIDER,
	CALLERS,
	DOOMED_CALLERS,
	OWNER,
	ACTORS
};

static pid_t actors[ACTORS];
static unsigned int calls_at_birth[ACTORS];

static uint64_t setting(const char *name, uint64_t usual, uint64_t max)
{
	const char *digits = getenv(name);
	uint64_t value = digits ? strtoull(digits, NULL, 10) : usual;

	if (digits && (!*digits || digits[strspn(digits, "0123456789")] || value > max)) {
		note("%s: expected a number up to %llu", name, (unsigned long long)max);
		abort();
	}
	return value;
}

static void start(enum actor actor)
{
	static unsigned int stream;

	stream += 4;
	calls_at_birth[actor] = run->tally.calls;
	actors[actor] = spawn(-1);
	if (actors[actor])
		return;
	if (actor == PROVIDER)
		provide(stream);
	if (actor != OWNER)
		make_random_calls(stream);
	own_the_guarded_slot();
}

#define COUNTED(name, counter, least)                                                              \
	do {                                                                                       \
		if (run->tally.counter < (least))                                                  \
			return name;                                                               \
	} while (0)

static const char *unmet_by_a_liar(void)
{
	static const int errors[] = { ENODEV, ENETDOWN, ENXIO, ESTALE, EREMOTEIO, ETIMEDOUT };
	static const int states[] = { IORAIL_COMMUNICATION_LOST, IORAIL_CONFIGURATION_CHANGED,
				      IORAIL_GONE };

	for (size_t i = 0; i < LENGTH(errors); i++)
		COUNTED(strerrorname_np(errors[i]), errors[errors[i]], 1);
	for (size_t i = 0; i < LENGTH(states); i++)
		COUNTED(text("rail state %d", states[i]), states[states[i]], 1);
	/* The others are left to chance, since a slow kernel takes minutes to meet some. */
	for (int state = IORAIL_SLOT_SILENT; state <= IORAIL_SLOT_WRONG; state++)
		COUNTED(text("slot state %d", state), slot_states[state], 1);
	COUNTED("claims that a fault disarmed", causes[IORAIL_CAUSE_FAULT], 1);
	COUNTED("deaths of the provider", deaths, 2);
	return NULL;
}

static const char *unmet_by_the_callers(void)
{
	static const int errors[] = { EBADF,	 EINVAL,   ERANGE,    EBUSY,	EPERM,
				      ECANCELED, ENOTCONN, EHOSTDOWN, EALREADY, EMEDIUMTYPE,
				      EFAULT,	 ENOTTY,   EACCES,    EINTR,	EOPNOTSUPP };

	for (size_t i = 0; i < LENGTH(errors); i++)
		COUNTED(strerrorname_np(errors[i]), errors[errors[i]], 1);
	for (int code = 1; code <= IORAIL_START_FIRMWARE; code++)
		COUNTED(text("service code %d", code), services[code], 1);
	for (int cause = IORAIL_CAUSE_REQUEST; cause <= IORAIL_CAUSE_UPDATE; cause++)
		COUNTED(text("claim cause %d", cause), causes[cause], cause != IORAIL_CAUSE_FAULT);
	return NULL;
}

/* What has not happened often enough yet for the run to have proved anything, or NULL. */
static const char *unmet_goal(void)
{
	for (size_t i = 0; i < rail_command_count; i++)
		COUNTED(text("ioctl %#lx", _IOC_NR(rail_commands[i])),
			commands[_IOC_NR(rail_commands[i])], 3);
	COUNTED("events", events, 500);
	COUNTED("commits in the image", commits_shown, 50);
	COUNTED("safe states in the image", safe_states_shown, 5);
	COUNTED("outputs at the terminals", terminals_checked, 50);
	return run->lying ? unmet_by_a_liar() : unmet_by_the_callers();
}

static void tick(void)
{
	usleep(TICK_US);
	for (enum actor actor = 0; actor < ACTORS; actor++)
		REQUIRE(waitpid(actors[actor], NULL, WNOHANG) == 0);

	if (run->tally.calls - calls_at_birth[DOOMED_CALLERS] > LIFE_OF_DOOMED_CALLERS) {
		kill_child(actors[DOOMED_CALLERS]);
		start(DOOMED_CALLERS);
	}
	if (run->lying && run->tally.calls - calls_at_birth[PROVIDER] > LIFE_OF_A_LIAR) {
		kill_child(actors[PROVIDER]);
		start(PROVIDER);
		run->tally.deaths++;
	}
}

static void finish(void)
{
	unsigned int failed = 0;

	run->finished = true;
	for (enum actor actor = CALLERS; actor < ACTORS; actor++) {
		int status;

		REQUIRE(EVENTUALLY(waitpid(actors[actor], &status, WNOHANG) == actors[actor]));
		REQUIRE(status == 0);
	}
	kill_child(actors[PROVIDER]);

	for (int error = 0; error < ERROR_LIMIT; error++)
		failed += run->tally.errors[error];
	note("%u calls, %u refused; %u rails; checked %u commits, %u safe states, %u terminal "
	     "values",
	     run->tally.calls, failed, run->rails, run->tally.commits_shown,
	     run->tally.safe_states_shown, run->tally.terminals_checked);
}

/* Returns the goal that was not met, or "". */
static const char *hostile_run(bool lying)
{
	uint64_t seconds = setting("IORAIL_HOSTILE_SECONDS", DEFAULT_SECONDS, MAX_SECONDS);
	uint64_t end = monotonic_ns() + seconds * NS_PER_S;

	run = shared_memory(sizeof(*run));
	run->lying = lying;
	run->seed = setting("IORAIL_HOSTILE_SEED", DEFAULT_SEED, UINT32_MAX);
	note("IORAIL_HOSTILE_SEED=%llu", (unsigned long long)run->seed);

	for (enum actor actor = 0; actor < ACTORS; actor++)
		start(actor);
	while (monotonic_ns() < end)
		tick();
	for (unsigned int ticks = 0; unmet_goal() && ticks < EXTRA_TICKS; ticks++) {
		if (ticks % TICKS_PER_NOTE == 0)
			note("after %u calls, going on for %s", run->tally.calls, unmet_goal());
		tick();
	}
	finish();
	return unmet_goal() ?: "";
}

TEST(random_calls_never_disturb_an_owner)
{
	EXPECT_STREQ("", hostile_run(false));
}

TEST(a_provider_that_lies_and_dies_gets_no_wrong_output)
{
	EXPECT_STREQ("", hostile_run(true));
}

TEST_HARNESS_MAIN
