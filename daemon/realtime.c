// SPDX-License-Identifier: GPL-2.0
#include "daemon/realtime.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/memory_lock.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* The rail's cycle and threaded interrupts have 50, and no client may hold those up. */
#define MAX_PRIORITY 49

/*
 * A flood would keep the loop running for good, and from all that ranks below it: our workers, and
 * the kernel's threads for slow outputs. So a loop that hardly rests becomes an ordinary thread.
 */
#define LOOK_INTERVAL_NS (100 * NS_PER_MS)
#define BUSY_PERCENT 80
#define CALM_PERCENT 50
#define CALM_LOOKS 10

struct realtime {
	struct realtime_config applied;
	struct event *spin;
	struct event *look;
	uint64_t looked_ns, used_ns; /* the time and the loop's CPU time at the last look */
	unsigned int calm_looks_owed; /* until the priority comes back; 0 while the loop has it */
};

#define FIELD(member) INIFILE_FIELD(struct realtime_config, member)

const struct inifile_key realtime_keys[] = {
	{ "priority", inifile_number, FIELD(priority), .max = MAX_PRIORITY },
	{ "cpu", inifile_number, FIELD(cpu), .max = CPU_SETSIZE - 1 },
	{ "lock_memory", inifile_boolean, FIELD(lock_memory) },
	{ "busy_poll", inifile_boolean, FIELD(busy_poll) },
	{ .name = NULL },
};

void realtime_config_init(struct realtime_config *config)
{
	*config = (struct realtime_config){ .cpu = LOOP_ANY_CPU };
}

bool realtime_config_check(struct inifile *file, const struct realtime_config *config)
{
	if (!config->busy_poll || !config->priority)
		return true;
	return inifile_fail(
		file, inifile_line_of(file, "realtime", 0, "busy_poll"),
		"a loop that never sleeps would starve its CPU at a real-time priority; "
		"remove busy_poll or priority");
}

/* The flag keeps the priority from new threads. It stays, as clearing it takes a capability. */
static bool schedule(uint32_t priority)
{
	const struct sched_param parameters = { .sched_priority = (int)priority };
	int policy = priority ? SCHED_FIFO : SCHED_OTHER;

	if (sched_setscheduler(0, policy | SCHED_RESET_ON_FORK, &parameters) == 0)
		return true;
	log_line("[realtime] priority: cannot take %u: %s; that needs CAP_SYS_NICE or 'ulimit -r "
		 "%u', and under systemd the drop-in realtime.conf",
		 priority, strerror(errno), priority);
	return false;
}

/* How much of the time since the last call the loop has run. */
static uint64_t measure_percent(struct realtime *realtime)
{
	uint64_t looked_ns = realtime->looked_ns, used_ns = realtime->used_ns;
	struct timespec used;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
	realtime->used_ns = (uint64_t)used.tv_sec * NS_PER_S + (uint64_t)used.tv_nsec;
	realtime->looked_ns = monotonic_ns();
	return 100 * (realtime->used_ns - used_ns) / (realtime->looked_ns - looked_ns + 1);
}

static void on_look(int fd, short what, void *context)
{
	struct realtime *realtime = context;
	uint64_t percent = measure_percent(realtime);

	(void)fd;
	(void)what;
	if (!realtime->calm_looks_owed) {
		if (percent > BUSY_PERCENT && schedule(0)) {
			realtime->calm_looks_owed = CALM_LOOKS;
			log_line("clients leave the loop no rest, so it gives up its priority");
		}
	} else if (percent > CALM_PERCENT) {
		realtime->calm_looks_owed = CALM_LOOKS;
	} else if (--realtime->calm_looks_owed == 0 && schedule(realtime->applied.priority)) {
		log_line("the loop has its priority again");
	}
	loop_add_timer(realtime->look, LOOK_INTERVAL_NS);
}

static bool set_priority(struct realtime *realtime, uint32_t priority)
{
	if (priority == realtime->applied.priority)
		return true;
	if (!schedule(priority))
		return false;
	realtime->applied.priority = priority;
	realtime->calm_looks_owed = 0;
	measure_percent(realtime);
	if (priority)
		loop_add_timer(realtime->look, LOOK_INTERVAL_NS);
	else
		event_del(realtime->look);
	return true;
}

static bool refuse_cpu(uint32_t cpu)
{
	log_line("[realtime] cpu: cannot run on CPU %u: %s; name one that lscpu lists as on-line",
		 cpu, errno == EINVAL ? "it is absent or outside our cpuset" : strerror(errno));
	return false;
}

static bool set_cpu(struct realtime *realtime, uint32_t cpu)
{
	if (cpu != realtime->applied.cpu && !loop_pin(cpu))
		return refuse_cpu(cpu);
	realtime->applied.cpu = cpu;
	return true;
}

static bool set_memory_lock(struct realtime *realtime, bool locked)
{
	if (locked && !realtime->applied.lock_memory && !memory_lock())
		return false;
	if (!locked && realtime->applied.lock_memory)
		memory_unlock();
	realtime->applied.lock_memory = locked;
	return true;
}

/* While a timer is due, the loop looks at its sockets without sleeping. */
static void on_spin(int fd, short what, void *context)
{
	struct realtime *realtime = context;

	(void)fd;
	(void)what;
	if (realtime->applied.busy_poll)
		loop_add_timer(realtime->spin, 0);
}

bool realtime_check(const struct realtime_config *config)
{
	return config->cpu == LOOP_ANY_CPU || loop_can_pin(config->cpu) || refuse_cpu(config->cpu);
}

bool realtime_prepare(struct realtime *realtime, const struct realtime_config *config)
{
	return !config->lock_memory || set_memory_lock(realtime, true);
}

bool realtime_apply(struct realtime *realtime, const struct realtime_config *config)
{
	realtime->applied.busy_poll = config->busy_poll;
	loop_add_timer(realtime->spin, 0);
	return set_cpu(realtime, config->cpu) && set_priority(realtime, config->priority) &&
	       set_memory_lock(realtime, config->lock_memory);
}

struct realtime *realtime_new(struct event_base *loop)
{
	struct realtime *realtime = calloc(1, sizeof(*realtime));

	if (!realtime)
		return NULL;
	realtime_config_init(&realtime->applied);
	realtime->look = loop_new_urgent_event(loop, -1, 0, on_look, realtime);
	realtime->spin = evtimer_new(loop, on_spin, realtime);
	if (realtime->look && realtime->spin)
		return realtime;
	realtime_free(realtime);
	return NULL;
}

void realtime_free(struct realtime *realtime)
{
	if (!realtime)
		return;
	loop_free_event(realtime->spin);
	loop_free_event(realtime->look);
	free(realtime);
}
