// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/couplers.h"

#include "common/log.h"
#include "daemon/station/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define FILE_NAME "couplers.lock"
#define SEATS 2

/* The bytes that are locked. The first two kinds have one for each seat. */
enum {
	SEATED = 0,
	LEADING = SEATS,
	SAVING = 2 * SEATS,
};

static struct flock lock_of(unsigned int byte, short type)
{
	return (struct flock){ .l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1 };
}

static bool set_lock(const struct couplers *couplers, unsigned int byte, short type)
{
	struct flock lock = lock_of(byte, type);

	return fcntl(couplers->file, F_OFD_SETLK, &lock) == 0;
}

static bool partner_holds(const struct couplers *couplers, unsigned int kind)
{
	struct flock lock = lock_of(kind + !couplers->seat, F_WRLCK);

	return fcntl(couplers->file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

bool couplers_join(struct couplers *couplers, const char *state_dir)
{
	couplers->file = state_dir_open(state_dir, FILE_NAME);
	if (couplers->file < 0) {
		log_line("cannot open %s/%s: %s", state_dir, FILE_NAME, strerror(-couplers->file));
		return false;
	}
	for (couplers->seat = 0; couplers->seat < SEATS; couplers->seat++) {
		if (!set_lock(couplers, SEATED + couplers->seat, F_WRLCK))
			continue;
		/* The first to come starts the station anew. */
		if (couplers_partner_exists(couplers) ||
		    couplers_post(couplers, &(struct notice){ 0 }) == 0)
			return true;
		break;
	}
	log_line("cannot be a redundant coupler in %s: %s", state_dir,
		 errno == EAGAIN ? "it has two already" : strerror(errno));
	couplers_leave(couplers);
	return false;
}

void couplers_leave(struct couplers *couplers)
{
	close(couplers->file);
}

bool couplers_partner_exists(const struct couplers *couplers)
{
	return partner_holds(couplers, SEATED);
}

bool couplers_partner_leads(const struct couplers *couplers)
{
	return partner_holds(couplers, LEADING);
}

void couplers_lead(const struct couplers *couplers, bool lead)
{
	set_lock(couplers, LEADING + couplers->seat, lead ? F_WRLCK : F_UNLCK);
}

static struct notice read_once(const struct couplers *couplers)
{
	struct notice notice;

	if (pread(couplers->file, &notice, sizeof(notice), 0) != sizeof(notice))
		return (struct notice){ 0 };
	return notice;
}

/* A read may overlap a write, but not two in a row to the same effect. */
struct notice couplers_read(const struct couplers *couplers)
{
	struct notice before, now = read_once(couplers);

	do {
		before = now;
		now = read_once(couplers);
	} while (memcmp(&before, &now, sizeof(now)) != 0);
	return now;
}

int couplers_post(const struct couplers *couplers, const struct notice *notice)
{
	return pwrite(couplers->file, notice, sizeof(*notice), 0) < 0 ? -errno : 0;
}

bool couplers_begin_save(const struct couplers *couplers, uint64_t term)
{
	if (!set_lock(couplers, SAVING, F_WRLCK)) {
		log_line("cannot save the settings: the other coupler hangs in a save of its own");
		return false;
	}
	if (couplers_read(couplers).term <= term)
		return true;
	couplers_end_save(couplers);
	return false;
}

void couplers_end_save(const struct couplers *couplers)
{
	set_lock(couplers, SAVING, F_UNLCK);
}
