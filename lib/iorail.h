/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * @file
 * libiorail: read a rail's inputs, drive its outputs and follow its events.
 *
 * A rail is /dev/iorailN or the socket of `iorail-sim --socket`; the calls are the same.
 * Slots, states and events are described in <linux/iorail_types.h>.
 *
 * Errors: a call that returns int gives 0 (or a count) on success and a negative errno
 * otherwise, and has then changed nothing. iorail_strerror() puts them in words:
 *
 *   ENODEV     the rail is gone: close it, and open it again when it is back
 *   EBADF      the rail was opened without IORAIL_OPEN_WRITE
 *   EINVAL     a slot, set of slots, flag or value makes no sense
 *   ERANGE     a time, offset or length is outside its limits
 *   ESTALE     the rail was scanned: call iorail_read_modules() and look at what is there
 *   ENETDOWN   the rail is not running
 *   ENXIO      the slot is empty
 *   EBUSY      another program has the slot
 *   EPERM      the slot is not claimed
 *   ECANCELED  the slot went to its safe state: call iorail_arm()
 *
 * Threads: any call may run beside any other on one handle, except iorail_close(). The stage
 * is plain memory, so threads that share a slot must agree among themselves.
 */
#ifndef IORAIL_H
#define IORAIL_H

#include <linux/iorail_types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** An open rail. */
struct iorail;

/** Allow the calls that change something. */
#define IORAIL_OPEN_WRITE (1U << 0)

/**
 * Opens a rail, and notes its topology as iorail_read_modules() does.
 * Release it with iorail_close(). Fails as open() or connect() does, with ENOTTY if @p path is
 * no rail, and with EPROTO if the rail speaks another version of the interface.
 */
int iorail_open(const char *path, unsigned int flags, struct iorail **rail);

/**
 * Closes a rail, or does nothing with NULL. Its slots go to their safe state, unless a forked
 * child still has the handle; then they do when the lease runs out.
 */
void iorail_close(struct iorail *rail);

/*
 * Reading. These calls copy from shared memory. They make no system call, unless the rail is held
 * up in the middle of a cycle: then they sleep until it goes on.
 */

/** The rail at one instant. */
struct iorail_snapshot {
	struct iorail_status status;
	struct iorail_slot slots[IORAIL_SLOT_ARRAY];
};

/** What one scan found. */
struct iorail_modules {
	struct iorail_status status;
	struct iorail_module modules[IORAIL_SLOT_ARRAY];
};

/** Copies the state of the rail as a whole. */
int iorail_read_status(struct iorail *rail, struct iorail_status *status);

/** Copies one slot. Its inputs are 0 unless its flags have IORAIL_SLOT_LIVE. */
int iorail_read_slot(struct iorail *rail, unsigned int slot, struct iorail_slot *data);

/** Copies the status and @p slots, all from one cycle. The other slots are left as they were. */
int iorail_read_snapshot(struct iorail *rail, uint64_t slots, struct iorail_snapshot *snapshot);

/**
 * Copies the modules' descriptions, and notes that the caller knows this rack. After another
 * scan, claims, arming, safe states and service messages are ESTALE until this is called again.
 */
int iorail_read_modules(struct iorail *rail, struct iorail_modules *modules);

/**
 * Returns iorail_status.generation, or UINT64_MAX if the rail is gone. While it stays the same, a
 * snapshot is still current.
 */
uint64_t iorail_generation(struct iorail *rail);

/** Returns the value of a channel, which must exist, in a slot's inputs or outputs. */
uint32_t iorail_channel_get(const struct iorail_data *shape, const uint8_t *data,
			    unsigned int channel);

/** Stores the low bits of @p value in a channel, which must exist. */
void iorail_channel_set(const struct iorail_data *shape, uint8_t *data, unsigned int channel,
			uint32_t value);

/* Outputs: claim slots, write to the stage, commit, and keep the lease alive. */

/**
 * Owns and arms @p slots, all or none. Outputs stay as they stand and are copied to the stage;
 * the safe state becomes off. From now on, commit or renew within each lease, which is
 * IORAIL_LEASE_DEFAULT_MS unless set, or the safe state applies.
 */
int iorail_claim(struct iorail *rail, uint64_t slots);

/**
 * Claims @p slots if all are free, and waits behind their owner if all are taken; iorail_renew()
 * tells which. If the owner leaves or hangs, IORAIL_EVENT_CLAIM reports that they are ours, with
 * the outputs as they stand; iorail_arm() then allows commits. A standby renews its lease too.
 */
int iorail_claim_standby(struct iorail *rail, uint64_t slots);

/** Gives up @p slots, to their standby or to their safe state. */
int iorail_release(struct iorail *rail, uint64_t slots);

/**
 * Returns a slot's IORAIL_SLOT_BYTES of staged outputs, valid until iorail_close(); NULL for a
 * bad slot number or a read-only handle. Nothing reaches the terminals before iorail_commit().
 */
uint8_t *iorail_stage(struct iorail *rail, unsigned int slot);

/**
 * Sends the staged outputs of @p slots, all in one cycle, and renews the lease. It does not wait:
 * @p cycle, unless NULL, gets the number of the cycle that will send them.
 */
int iorail_commit(struct iorail *rail, uint64_t slots, uint64_t *cycle);

/** Sets the lease, up to IORAIL_LEASE_MAX_MS. With IORAIL_LEASE_NONE a hang goes unnoticed. */
int iorail_set_lease(struct iorail *rail, unsigned int milliseconds);

/** Renews the lease. @p claims, unless NULL, gets what this handle holds. */
int iorail_renew(struct iorail *rail, struct iorail_claims *claims);

/** What an output channel does in the safe state. */
enum iorail_safe_action {
	IORAIL_SAFE_OFF,
	IORAIL_SAFE_HOLD,
	IORAIL_SAFE_PRESET,
};

/** One channel's safe state. */
struct iorail_safe_channel {
	uint32_t action; /**< an enum iorail_safe_action */
	uint32_t preset; /**< the value, for IORAIL_SAFE_PRESET */
};

/**
 * Sets the safe state of a claimed slot's first @p count channels; the rest go off. More channels
 * than the module has, or a preset that a channel cannot hold, are ERANGE.
 */
int iorail_set_safe_state(struct iorail *rail, unsigned int slot,
			  const struct iorail_safe_channel *channels, size_t count);

/** Applies the safe state to @p slots in the next cycle. It lasts until iorail_arm(). */
int iorail_go_safe(struct iorail *rail, uint64_t slots);

/**
 * Allows commits again. No output changes: for each slot that was not armed, the stage is
 * overwritten with the outputs as they stand, so that old values cannot come back.
 */
int iorail_arm(struct iorail *rail, uint64_t slots);

/* Events. */

/** Chooses the IORAIL_EVENT_* @p kinds, of @p slots and of the rail, that are queued. */
int iorail_watch(struct iorail *rail, uint64_t slots, uint32_t kinds);

/**
 * Returns a descriptor that polls as readable while events are queued, and once the rail is gone.
 * It belongs to the handle: do not read or close it.
 */
int iorail_event_fd(struct iorail *rail);

/**
 * Takes up to @p capacity (at least 1) queued events and returns how many. With none it waits
 * up to @p timeout_ms (-1 for ever) and then returns 0. A signal ends the wait with EINTR.
 */
int iorail_read_events(struct iorail *rail, struct iorail_event *events, size_t capacity,
		       int timeout_ms);

/**
 * Has @p eventfd signalled for these events, with no queue to drain. It replaces an earlier one;
 * -1 with no @p kinds drops it. The caller keeps its descriptor. A simulator that is killed
 * cannot signal it: poll iorail_event_fd() as well to hear of that.
 */
int iorail_notify(struct iorail *rail, int eventfd, uint64_t slots, uint32_t kinds);

/*
 * Service messages. They wait for the module, for about a second at most each, while the cycle
 * goes on. Writes and commands need a slot that nobody else has claimed. Further errors:
 * EHOSTDOWN (the slot is not ok), ETIMEDOUT, EOPNOTSUPP and EREMOTEIO (the module refused).
 */

/** Reads a module's parameters; @p size is its parameter_size. */
int iorail_read_parameters(struct iorail *rail, unsigned int slot, void *data, size_t size);

/** Writes all of a module's parameters. A module of the same type put in its place gets them. */
int iorail_write_parameters(struct iorail *rail, unsigned int slot, const void *data, size_t size);

/** Reads 1 to IORAIL_SERVICE_BYTES of module memory. */
int iorail_read_memory(struct iorail *rail, unsigned int slot, uint32_t offset, void *data,
		       size_t size);

/** Writes 1 to IORAIL_SERVICE_BYTES of module memory. */
int iorail_write_memory(struct iorail *rail, unsigned int slot, uint32_t offset, const void *data,
			size_t size);

/** Sends one of the module's own commands. Returns the length of the answer. */
int iorail_module_command(struct iorail *rail, unsigned int slot, uint32_t command,
			  const void *arguments, size_t size, uint8_t answer[IORAIL_SERVICE_BYTES]);

/* Module firmware. A file is a header and then the image. */

#define IORAIL_FIRMWARE_HEADER_BYTES 32
#define IORAIL_FIRMWARE_MAX_BYTES 0x100000 /**< of an image; a module may take less */

/** What a header says. */
struct iorail_firmware {
	uint32_t id; /**< with `vendor`, the type of module that it is for */
	uint16_t vendor;
	uint16_t revision;
	uint32_t size; /**< of the image */
	uint32_t crc; /**< likewise */
};

/** Fills in the size and CRC of @p firmware, and makes the header. Fails with ENODATA or EFBIG. */
int iorail_firmware_pack(struct iorail_firmware *firmware, const void *image, size_t size,
			 uint8_t header[IORAIL_FIRMWARE_HEADER_BYTES]);

/** Checks a whole file: ENOEXEC (not of this format), EBADMSG (damaged), ENODATA or EFBIG. */
int iorail_firmware_parse(const void *file, size_t size, struct iorail_firmware *firmware);

/** The steps of an update. */
enum iorail_flash_phase {
	IORAIL_FLASH_ENTERING, /**< the file suits the module, which is to enter its bootloader */
	IORAIL_FLASH_WRITING,
	IORAIL_FLASH_STARTING, /**< the module checks the image, restarts and is set up */
};

/** How far an update has come. */
struct iorail_flash_progress {
	uint32_t phase; /**< an enum iorail_flash_phase */
	uint32_t written;
	uint32_t size;
};

/** Called at each step and block, and while waiting. Returns false to stop with ECANCELED. */
typedef bool (*iorail_flash_observer)(void *context, const struct iorail_flash_progress *progress);

/** Go on although the slot's outputs are in use; see IORAIL_IOC_SERVICE in <linux/iorail.h>. */
#define IORAIL_FLASH_FORCE (1U << 0)

/** How long a module may take over one step or block. */
#define IORAIL_FLASH_PATIENCE_S 20

/**
 * Updates a module that is ok or in its bootloader, and returns once it exchanges data again. It
 * blocks and renews no lease, so give it a handle of its own. @p observer may be NULL.
 *
 * Nothing has changed after the errors of iorail_firmware_parse(), EMEDIUMTYPE (for another type),
 * ENOSPC (too large for the module), EOPNOTSUPP (no bootloader), EBUSY and EALREADY (another handle
 * is at it). After others, such as EILSEQ (the module's checksum is wrong), the module may be in
 * its bootloader. It can then be flashed again: by another handle, once this one is closed.
 */
int iorail_flash(struct iorail *rail, unsigned int slot, const void *file, size_t size,
		 unsigned int flags, iorail_flash_observer observer, void *context);

/** Explains a negative errno of these calls. */
const char *iorail_flash_strerror(int error);

/*
 * Redundant pairs: slots 2k - 1 and 2k as one, by the rules at IORAIL_IOC_PAIR in <linux/iorail.h>.
 * Every call that names one member acts on both.
 */

/**
 * Pairs @p slots with their partners. This handle must own both members, or nobody either. If their
 * outputs differ they go safe. Further errors: EOPNOTSUPP (the backplane has no pairs) and
 * EMEDIUMTYPE (the modules are not of one type).
 */
int iorail_pair(struct iorail *rail, uint64_t slots);

/** Ends the pairs that @p slots are in. No output changes, unless a member is not ok. */
int iorail_unpair(struct iorail *rail, uint64_t slots);

/**
 * Makes @p slot the active member of its pair, whoever owns it. Further errors: ENOTCONN (it is not
 * paired) and EHOSTDOWN (it is not fit to take over).
 */
int iorail_switch_over(struct iorail *rail, unsigned int slot);

/* The rail as a whole. */

/** Applies the safe state to every slot, enumerates the modules, and waits for the result. */
int iorail_rescan(struct iorail *rail);

/** Sets the cycle time, from iorail_status.min_cycle_us to IORAIL_CYCLE_MAX_US. */
int iorail_set_cycle(struct iorail *rail, unsigned int microseconds);

/** Chooses whether a pulled module is only flagged (on) or faults the whole rail (off). */
int iorail_set_hot_swap(struct iorail *rail, bool on);

/**
 * Chooses what the front panel shows, while this handle is open and its lease alive. A lamp that
 * is left at 0 shows what the rail chooses. iorail_status.lamps has the result.
 */
int iorail_set_lamps(struct iorail *rail, const struct iorail_lamps *lamps);

/* Words. Each returns a static string, "unknown" for a value that it does not know. */

/** Names an enum iorail_state as sysfs does, such as "too-much-data". */
const char *iorail_state_name(uint32_t state);

/** Names an enum iorail_slot_state as sysfs does. */
const char *iorail_slot_state_name(uint32_t state);

/** Names the role in a slot's @p flags as sysfs does: "single", "active" or "standby". */
const char *iorail_role_name(uint32_t flags);

/** Names an enum iorail_data_type as sysfs does. */
const char *iorail_data_type_name(uint32_t type);

/** Names an enum iorail_lamp as its LED triggers do, such as "field-power". */
const char *iorail_lamp_name(uint32_t lamp);

/** Names an enum iorail_pattern, such as "flashing-red". */
const char *iorail_pattern_name(uint32_t pattern);

/** Names an enum iorail_flash_phase, such as "writing". */
const char *iorail_flash_phase_name(uint32_t phase);

/** Explains an error of this library, given with either sign; others as strerror() does. */
const char *iorail_strerror(int error);

#ifdef __cplusplus
}
#endif

#endif
