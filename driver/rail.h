/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel as the engine's host: what the files of iorail.ko share. */
#ifndef IORAIL_RAIL_H
#define IORAIL_RAIL_H

#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "backplane.h"
#include "engine/engine.h"

struct iorail_leds;
struct iorail_slot_device;
struct iorail_switches;

/**
 * struct iorail_rail - one backplane; lives until the last file on it is closed
 * @dev: iorailN, and the reference count
 * @cdev: /dev/iorailN
 * @ops: the backplane's; NULL once the rail has been halted
 * @context: for @ops
 * @halt_lock: lets only one of removal and shutdown halt the rail. Taken first.
 * @slow_lock: held for a service message, a chore or a scan. Taken before @lock.
 * @lock: guards @engine, the writing of @image, each file's client and eventfd,
 *	@scan_requested and @listed. Process context only. It is a spinlock so that
 *	the cycle cannot be held up by a caller that was preempted.
 * @engine: the rail's rules and state
 * @image: the engine's, mapped by users
 * @scan_requested: set by the holder of @slow_lock, cleared by @thread when done
 * @listed: @dev is visible, so there is something to announce changes on
 * @progress: woken when @scan_requested or the rail's state changes
 * @thread: runs cycles and scans, and alone uses @frame and @scan
 * @frame: the cycle's exchange
 * @scan: the last scan's result
 * @leds: the lamps' triggers; NULL in a kernel without any
 * @switches: the front panel's inputs; NULL if the backplane's device has none
 * @chore_work: does the slow work that the engine asks for
 * @announce_work: brings the device model into line with @image. While the rail is
 *	@listed, it alone uses @announced and @slots. It never takes @slow_lock,
 *	but waits for sysfs calls that do.
 * @announced: the status that pollers and udev were last told of
 * @slots: the devices of the slots that are not empty
 */
struct iorail_rail {
	struct device dev;
	struct cdev cdev;
	const struct iorail_backplane_ops *ops;
	void *context;

	struct mutex halt_lock;	/* see above */
	struct mutex slow_lock;	/* see above */
	spinlock_t lock;	/* see above */
	struct iorail_engine engine;
	struct iorail_image *image;
	bool scan_requested;
	bool listed;
	wait_queue_head_t progress;

	struct task_struct *thread;
	struct iorail_frame frame;
	struct iorail_scan scan;
	struct iorail_leds *leds;
	struct iorail_switches *switches;

	struct work_struct chore_work;
	struct work_struct announce_work;
	struct iorail_status announced;
	struct iorail_slot_device *slots[IORAIL_SLOT_ARRAY];
};

#define to_iorail_rail(device)	container_of(device, struct iorail_rail, dev)

/* For waiting and for refusing early; anything that depends on it asks the engine. */
static inline u32 iorail_state(const struct iorail_rail *rail)
{
	return READ_ONCE(rail->image->status.state);
}

/* core.c */
extern struct bus_type iorail_bus;
void iorail_get_status(struct iorail_rail *rail, struct iorail_status *status);

/* thread.c */
int iorail_start_thread(struct iorail_rail *rail);
void iorail_stop_thread(struct iorail_rail *rail);
void iorail_kick_thread(struct iorail_rail *rail);
int iorail_scan_in_thread(struct iorail_rail *rail);

/* slow.c */
void iorail_chore_work(struct work_struct *work);
int iorail_rescan(struct iorail_rail *rail);
int iorail_send_service(struct iorail_rail *rail, const struct iorail_client *client,
			struct iorail_service *message);

/* announce.c */
void iorail_observe(struct iorail_engine *engine, const struct iorail_event *event);
void iorail_announce_work(struct work_struct *work);
void iorail_start_announcing(struct iorail_rail *rail);
void iorail_stop_announcing(struct iorail_rail *rail);

/* leds.c */
#ifdef CONFIG_LEDS_TRIGGERS
struct iorail_leds *iorail_leds_create(const char *rail_name);
void iorail_leds_show(struct iorail_leds *leds, const struct iorail_lamps *lamps);
void iorail_leds_destroy(struct iorail_leds *leds);
#else
static inline struct iorail_leds *iorail_leds_create(const char *rail_name) { return NULL; }
static inline void iorail_leds_show(struct iorail_leds *leds, const struct iorail_lamps *lamps) { }
static inline void iorail_leds_destroy(struct iorail_leds *leds) { }
#endif

/* switches.c */
struct iorail_switches *iorail_switches_create(struct device *parent);
void iorail_switches_report(const struct iorail_switches *switches, struct iorail_frame *frame);
void iorail_switches_destroy(struct iorail_switches *switches);

/* chrdev.c */
extern const struct file_operations iorail_fops;
void iorail_wake_file(struct iorail_client *client, unsigned int reasons);

/* rail-sysfs.c */
extern const struct attribute_group *iorail_rail_groups[];
const char *iorail_state_name(u32 state);
int iorail_describe_fault(const struct iorail_status *status, char *text, size_t size);

/* slot.c */
void iorail_sync_slot(struct iorail_rail *rail, unsigned int number);
void iorail_remove_slot(struct iorail_rail *rail, unsigned int number);

#endif
