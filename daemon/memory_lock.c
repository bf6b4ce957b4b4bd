// SPDX-License-Identifier: GPL-2.0
#include "daemon/memory_lock.h"

#include "common/log.h"

#include <errno.h>
#include <link.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

/*
 * Under a limit, locking could succeed now and a password hash or a new thread fail later. Only the
 * kernel knows whether our capability lifts the limit, so it is asked for a little more than that.
 */
static bool is_unlimited(void)
{
	struct rlimit limit = { 0 };
	void *probe;

	getrlimit(RLIMIT_MEMLOCK, &limit);
	if (limit.rlim_cur >= SIZE_MAX)
		return true;
	probe = mmap(NULL, limit.rlim_cur + 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED,
		     -1, 0);
	if (probe == MAP_FAILED) {
		log_line("[realtime] lock_memory: locked memory is limited to %llu KiB; that needs "
			 "CAP_IPC_LOCK or 'ulimit -l unlimited', and under systemd the drop-in "
			 "realtime.conf",
			 (unsigned long long)limit.rlim_cur / 1024);
		return false;
	}
	munmap(probe, limit.rlim_cur + 1);
	return true;
}

static int read_in(struct dl_phdr_info *file, size_t size, void *context)
{
	(void)size;
	(void)context;
	for (size_t i = 0; i < file->dlpi_phnum; i++) {
		const ElfW(Phdr) *segment = &file->dlpi_phdr[i];
		/* NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives it as a number. */
		const void *start = (const void *)(file->dlpi_addr + segment->p_vaddr);

		if (segment->p_type == PT_LOAD && mlock(start, segment->p_filesz) < 0)
			return -1;
	}
	return 0;
}

/* Pages are locked as they come into use, or each thread's stack would take its whole 8 MiB. */
bool memory_lock(void)
{
	if (!is_unlimited())
		return false;
	if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) == 0 &&
	    dl_iterate_phdr(read_in, NULL) == 0)
		return true;
	log_line("[realtime] lock_memory: cannot lock the daemon's memory: %s; free some, or turn "
		 "this off",
		 strerror(errno));
	memory_unlock();
	return false;
}

void memory_unlock(void)
{
	munlockall();
}
