// SPDX-License-Identifier: GPL-2.0
/* A bundle may pass 2 GiB on a 32-bit machine too. */
#define _FILE_OFFSET_BITS 64 /* NOLINT(bugprone-reserved-identifier) */

#include "daemon/update/bundle_file.h"

#include "daemon/station/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/statvfs.h>
#include <unistd.h>

static int check_room(const struct bundle_file *file)
{
	struct statvfs disk;

	if (fstatvfs(file->writer, &disk) != 0)
		return -errno;
	if ((uint64_t)disk.f_bavail * disk.f_frsize <
	    file->missing + ((uint64_t)BUNDLE_SPARE_MIB << 20))
		return -ENOSPC;
	return 0;
}

/* It has a name for a moment, since not every file system has O_TMPFILE. */
int bundle_file_open(struct bundle_file *file, const char *directory, uint64_t size)
{
	char path[PATH_MAX];
	int error = state_dir_path(path, directory, "upload.raucb") ?: state_dir_make(directory);

	if (error)
		return error;
	unlink(path);
	file->missing = size;
	file->writer = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (file->writer < 0)
		return -errno;
	file->reader = open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
	error = file->reader < 0 ? -errno : 0;
	unlink(path);
	return error ?: check_room(file);
}

int bundle_file_append(struct bundle_file *file, const char *data, size_t size)
{
	/* Others may have filled the disk meanwhile. */
	int error = check_room(file);

	if (error)
		return error;
	while (size) {
		ssize_t written = write(file->writer, data, size);

		if (written < 0)
			return -errno;
		data += written;
		size -= (size_t)written;
		file->missing -= (uint64_t)written;
	}
	/* A backlog of these pages would hold up the sync of the settings file. */
	sync_file_range(file->writer, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE);
	return 0;
}

/* RAUC refuses a bundle in the plain format while anybody has it open for writing. */
int bundle_file_finish(struct bundle_file *file, char path[BUNDLE_PATH_BYTES])
{
	int error = close(file->writer) == 0 ? 0 : -errno;

	file->writer = -1;
	snprintf(path, BUNDLE_PATH_BYTES, "/proc/%d/fd/%d", getpid(), file->reader);
	return error;
}

void bundle_file_close(struct bundle_file *file)
{
	if (file->writer >= 0)
		close(file->writer);
	if (file->reader >= 0)
		close(file->reader);
	*file = NO_BUNDLE_FILE;
}
