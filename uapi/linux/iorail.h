/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * /dev/iorailN: a rail's process image, outputs and events.
 *
 * A call that fails changes nothing, except that a service message which timed
 * out may have reached its module. These errors mean the same everywhere:
 *
 * ENODEV     the rail is gone; poll() then reports POLLHUP | POLLERR
 * EBADF      the call changes something and the file is not open for writing
 * EINVAL     an unknown flag or code, a reserved field that is not 0, a slot
 *            outside 1..63, or a set of slots that is empty or has bit 0
 * ERANGE     a time, offset or length is outside its limits
 * ESTALE     the rail has been scanned since the quoted topology
 * ENETDOWN   a claim, arming or commit finds the rail not running; a call on
 *            pairs finds it scanning, or its scan failed
 * ENXIO      the scan found no module in the slot
 * EBUSY      a claim, pairing or service message finds that another file has the slot
 * EPERM      this file does not own the slot
 * ECANCELED  the slot is not armed
 *
 * Of several, the first in this list is reported, but what is wrong only for
 * the module in the slot comes after ENXIO. open() fails with EUSERS when
 * IORAIL_MAX_FILES are open. As for any device, an unknown command is ENOTTY,
 * a bad pointer is EFAULT, and a call that waits may end with EINTR.
 */
#ifndef _UAPI_LINUX_IORAIL_H
#define _UAPI_LINUX_IORAIL_H

#include <linux/ioctl.h>
#include <linux/iorail_types.h>

#define IORAIL_ABI_VERSION	1

/*
 * Offsets for mmap(). Another offset, too long a length or MAP_PRIVATE is EINVAL.
 * A writable image, and the stage of a read-only file, are EACCES.
 */
#define IORAIL_MMAP_IMAGE	0x000000	/* struct iorail_image, read-only */
#define IORAIL_MMAP_STAGE	0x100000	/* struct iorail_stage, this file's own */

/**
 * struct iorail_image - the rail, mapped read-only
 * @version: %IORAIL_ABI_VERSION; constant
 * @sequence: see below
 * @reserved: zero
 * @status: the rail as a whole
 * @slots: live data
 * @modules: what the last scan found; all zero for an empty slot. A module of
 *	the same type that is put back updates its entry.
 *
 * The consistency rule. The rail is the only writer. It makes @sequence odd,
 * issues a write barrier, changes the image, issues a write barrier and makes
 * @sequence even. A reader loads @sequence with acquire order, copies what it
 * wants, issues a read barrier and loads @sequence again. If both loads gave
 * the same even number, the copy is of one instant, with all inputs and outputs
 * as one cycle left them; otherwise it starts again. A reader that has failed
 * many times should sleep, as it may have preempted the writer.
 */
struct iorail_image {
	__u32 version;
	__u32 sequence;
	__u64 reserved[1];
	struct iorail_status status;
	struct iorail_slot slots[IORAIL_SLOT_ARRAY];
	struct iorail_module modules[IORAIL_SLOT_ARRAY];
};

/**
 * struct iorail_stage - where a file prepares outputs
 * @outputs: read by IORAIL_IOC_COMMIT and at no other time; overwritten with
 *	the outputs as they stand for the slots that a call arms
 */
struct iorail_stage {
	__u8 outputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
};

/**
 * struct iorail_info - facts about the interface
 * @version: %IORAIL_ABI_VERSION
 * @image_size: bytes that can be mapped at %IORAIL_MMAP_IMAGE
 * @stage_size: bytes that can be mapped at %IORAIL_MMAP_STAGE
 * @reserved: zero
 */
struct iorail_info {
	__u32 version;
	__u32 image_size;
	__u32 stage_size;
	__u32 reserved[5];
};

/* iorail_selection.flags, for IORAIL_IOC_CLAIM only */
#define IORAIL_CLAIM_STANDBY	(1U << 0)

/**
 * struct iorail_selection - the slots that a call acts on
 * @slots: the slots
 * @topology: the iorail_status.topology that the caller has seen. Zero for
 *	IORAIL_IOC_RELEASE and IORAIL_IOC_GO_SAFE, which are right on any rack.
 * @flags: IORAIL_CLAIM_*
 */
struct iorail_selection {
	__u64 slots;
	__u32 topology;
	__u32 flags;
};

/**
 * struct iorail_commit - outputs to take from the stage
 * @slots: the slots
 * @cycle: ignored; on return, the cycle that sends them
 * @reserved: zero
 */
struct iorail_commit {
	__u64 slots;
	__u64 cycle;
	__u64 reserved;
};

/**
 * struct iorail_safe_state - what each output channel of a slot does when safe
 * @slot: the slot
 * @topology: the iorail_status.topology that the caller has seen
 * @hold: the channels that keep their value, with all of their bits set
 * @preset: the values that the others take; 0 is off
 *
 * A channel held in part, a preset on a held channel, and a bit past the last
 * channel are EINVAL.
 */
struct iorail_safe_state {
	__u32 slot;
	__u32 topology;
	__u8 hold[IORAIL_SLOT_BYTES];
	__u8 preset[IORAIL_SLOT_BYTES];
};

/**
 * struct iorail_watch - the events that a file wants
 * @slots: those of these slots; may be empty, for the rail's own
 * @kinds: IORAIL_EVENT_*; 0 for none
 * @eventfd: for IORAIL_IOC_NOTIFY, the eventfd, or -1 with no @kinds to drop it;
 *	for IORAIL_IOC_WATCH, 0
 */
struct iorail_watch {
	__u64 slots;
	__u32 kinds;
	__s32 eventfd;
};

#define IORAIL_IOC_MAGIC	0xBA

#define IORAIL_IOC_GET_INFO	_IOR(IORAIL_IOC_MAGIC, 0x00, struct iorail_info)

/*
 * Choose the events that read() returns, as whole struct iorail_event. A buffer
 * too small for one is EINVAL. Each file has its own queue, at first with none.
 * poll() and O_NONBLOCK work as usual. Cycles go on in every fault state.
 */
#define IORAIL_IOC_WATCH	_IOW(IORAIL_IOC_MAGIC, 0x01, struct iorail_watch)

/*
 * Choose, apart from the queue, the events that signal an eventfd: once for
 * each cycle or call that has any, after the image shows them, and when the
 * rail goes. A descriptor that is not open is EBADF. One of another kind, and a
 * negative one but for -1 with no kinds, are EINVAL.
 */
#define IORAIL_IOC_NOTIFY	_IOW(IORAIL_IOC_MAGIC, 0x02, struct iorail_watch)

/*
 * Own and arm the slots, and start the lease. Outputs stay as they stand, which
 * is off on a slot that nobody has driven. The safe state of each becomes off.
 * Slots that the file owns already are left as they are.
 *
 * With IORAIL_CLAIM_STANDBY, if other files own all of the slots, wait behind
 * them instead; a mix of free and taken slots, or a second standby, is EBUSY.
 * When an owner leaves or its lease runs out, a standby whose own lease is alive
 * becomes the owner, with outputs and safe state as they stand. It must arm the
 * slots before it commits. If its lease has run out too, the safe state applies.
 */
#define IORAIL_IOC_CLAIM	_IOW(IORAIL_IOC_MAGIC, 0x10, struct iorail_selection)

/*
 * Give up slots, owned or waited for, as closing the file does. With no standby
 * the safe state applies, and its values stand until the next owner commits.
 * A file is closed only when its last descriptor and its last mapping have gone,
 * in a forked child too; until then it is the lease that guards the outputs.
 */
#define IORAIL_IOC_RELEASE	_IOW(IORAIL_IOC_MAGIC, 0x11, struct iorail_selection)

/*
 * Send the staged outputs of armed slots, all in one cycle, and renew the lease.
 * With hot swap on, a slot that is not ok takes commits all the same, and a module
 * that comes back gets the latest of them, after its parameters.
 */
#define IORAIL_IOC_COMMIT	_IOWR(IORAIL_IOC_MAGIC, 0x12, struct iorail_commit)

/*
 * Apply the safe state in the next cycle and disarm the slots. The same happens
 * when the lease runs out, the rail faults or it is scanned. The safe values
 * replace the outputs, so the old ones never come back by themselves.
 */
#define IORAIL_IOC_GO_SAFE	_IOW(IORAIL_IOC_MAGIC, 0x13, struct iorail_selection)

/* Allow commits again, and renew the lease. No output changes. */
#define IORAIL_IOC_ARM		_IOW(IORAIL_IOC_MAGIC, 0x14, struct iorail_selection)

/* Set an owned slot's safe state, for the next time that it is applied. */
#define IORAIL_IOC_SET_SAFE	_IOW(IORAIL_IOC_MAGIC, 0x15, struct iorail_safe_state)

/* Set and renew the lease: milliseconds, or IORAIL_LEASE_NONE. */
#define IORAIL_IOC_SET_LEASE	_IOW(IORAIL_IOC_MAGIC, 0x16, __u32)

/* Renew the lease and report the claims. Slots that went safe stay disarmed. */
#define IORAIL_IOC_RENEW	_IOR(IORAIL_IOC_MAGIC, 0x17, struct iorail_claims)

/*
 * Send a service message and wait for the answer, while the cycle goes on. A
 * read-only file may read. Any other message needs a slot that no other file
 * owns. Further errors: EHOSTDOWN, the slot is not IORAIL_SLOT_OK; ETIMEDOUT,
 * no answer; EOPNOTSUPP, the module has no such service; EREMOTEIO, it refused.
 *
 * The four messages of a firmware update have rules of their own. Without
 * IORAIL_ENTER_FORCE, entering the bootloader is EBUSY if another file owns the
 * slot's outputs, or nobody does and some are on; and for a member of a pair if its
 * partner is not sound. With a sound partner, the standby member is never EBUSY.
 * The other three need IORAIL_SLOT_BOOTLOADER, and no claim. Entering or erasing
 * makes the update this file's until it has sent the start or is closed: another
 * file gets EALREADY, and writing or starting with no update is EPERM.
 *
 * After entering and after starting, even if the module refuses or does not answer,
 * the slot is IORAIL_SLOT_STARTING until it has been identified again. When it is
 * taken out, and again before it is driven, its outputs become off, its safe state
 * is applied to that and it is disarmed, unless its partner is driven and neither
 * silent nor cut off from the terminals.
 */
#define IORAIL_IOC_SERVICE	_IOWR(IORAIL_IOC_MAGIC, 0x20, struct iorail_service)

/*
 * Apply the safe state, enumerate the modules and return when that is done,
 * whatever state it ends in. Claims last, disarmed, on the slots that still
 * hold the same type; the others begin again unclaimed and off. A pair lasts
 * while both members do. If a scan that succeeds finds one of them as it was and
 * the other's slot empty, it lasts too: that slot stays in the rack, as missing.
 */
#define IORAIL_IOC_RESCAN	_IO(IORAIL_IOC_MAGIC, 0x21)

/* Set the cycle time in microseconds, and start the measurements again. */
#define IORAIL_IOC_SET_CYCLE	_IOW(IORAIL_IOC_MAGIC, 0x22, __u32)

/* Turn hot swap on (1) or off (0). Off faults a rail that is not whole. */
#define IORAIL_IOC_SET_HOT_SWAP	_IOW(IORAIL_IOC_MAGIC, 0x23, __u32)

/*
 * Choose what the lamps show from the next cycle, in place of any other file's
 * choice, and start the lease if no call has yet. The choice stands while this file
 * is open and its lease is alive. Then MOD shows that the file is gone (flashing
 * green) or hangs (red), and the rail chooses.
 */
#define IORAIL_IOC_SET_LAMPS	_IOW(IORAIL_IOC_MAGIC, 0x24, struct iorail_lamps)

/*
 * Make redundant pairs of the slots and their partners: two modules on the same
 * terminals. Both get the outputs, and the active one drives them and gives the
 * inputs of both. At first that is the lower, unless only the other is sound.
 *
 * The two share owner, standby, arming, safe state and outputs, and a call that
 * names either acts on both. A commit takes the stage of the one that it names,
 * or of the lower if it names both. Pairing takes over the safe state of the
 * active member. If the two differ in outputs or arming, it also applies it, as
 * IORAIL_IOC_GO_SAFE does; otherwise no output changes.
 *
 * A member is sound if it is ok, has answered the last cycle and does not report
 * IORAIL_DIAG_BROKEN_CABLE. When the active one is not and its partner is, they
 * change roles from the next cycle, and the rail does not fault. The pair is lost
 * when each is either not ok or has a broken cable. Its inputs are then not live,
 * it goes safe and is disarmed, and with hot swap off the rail faults.
 *
 * Pairs that exist are left as they are. For a new one the file must own both
 * slots, or nobody either, and a standby must wait for both. Further errors:
 * EINVAL, slot 63; EOPNOTSUPP, the backplane has no IORAIL_RACK_PAIRS; EMEDIUMTYPE,
 * the modules are not of the same type.
 */
#define IORAIL_IOC_PAIR		_IOW(IORAIL_IOC_MAGIC, 0x25, struct iorail_selection)

/*
 * End the pairs that the slots are in, which no other file may own. Each keeps its
 * claim and outputs, and drives them. A member that is not ok is no longer covered,
 * so with hot swap off it faults the rail.
 */
#define IORAIL_IOC_UNPAIR	_IOW(IORAIL_IOC_MAGIC, 0x26, struct iorail_selection)

/*
 * Make the slots the active members of their pairs, whoever owns them. Further
 * errors: EINVAL, both members are named; ENOTCONN, a slot is not paired; EHOSTDOWN,
 * one that is not active yet is not sound, or does not have its parameters yet.
 */
#define IORAIL_IOC_SWITCH_OVER	_IOW(IORAIL_IOC_MAGIC, 0x27, struct iorail_selection)

#endif
