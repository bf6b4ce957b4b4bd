// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/state_dir.h"

#include "common/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/*
 * ioraild and iorailctl read each other's files, often as different users, so the umask does not
 * apply. A file system without modes refuses to set them, and needs none.
 */
#define FILE_MODE 0644
#define SECRET_MODE 0600
#define DIRECTORY_MODE 0755

int state_dir_path(char path[PATH_MAX], const char *state_dir, const char *name)
{
	return snprintf(path, PATH_MAX, "%s/%s", state_dir, name) < PATH_MAX ? 0 : -ENAMETOOLONG;
}

static int open_directory(const char *path)
{
	int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	return directory < 0 ? -errno : directory;
}

static int sync_directory(const char *path)
{
	int directory = open_directory(path);
	int error;

	if (directory < 0)
		return directory;
	error = fsync(directory) ? -errno : 0;
	close(directory);
	return error;
}

/* Makes the directory that the first @length bytes of @path name, unless it is there. */
static int make_directory(const char *path, size_t length)
{
	char made[PATH_MAX];

	snprintf(made, sizeof(made), "%.*s", (int)length, path);
	if (mkdir(made, DIRECTORY_MODE))
		return errno == EEXIST ? 0 : -errno;
	chmod(made, DIRECTORY_MODE);
	return sync_directory(dirname(made));
}

int state_dir_make(const char *path)
{
	int error = 0;

	for (size_t end = 1; !error && end <= strlen(path); end++) {
		if (path[end] == '/' || !path[end])
			error = make_directory(path, end);
	}
	return error;
}

static int write_all(int file, const char *text)
{
	for (size_t left = strlen(text); left;) {
		ssize_t written = write(file, text, left);

		if (written < 0 && errno != EINTR)
			return -errno;
		if (written > 0) {
			text += written;
			left -= (size_t)written;
		}
	}
	return 0;
}

/* What root writes for the daemon must be the daemon's to read. */
static int hand_over(int directory, int file)
{
	struct stat owner;

	if (geteuid() == 0 && (fstat(directory, &owner) ||
			       (owner.st_uid && fchown(file, owner.st_uid, owner.st_gid))))
		return -errno;
	return 0;
}

static int write_synced(int directory, const char *name, const char *text, mode_t mode)
{
	int file = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	int error;

	if (file < 0)
		return -errno;
	fchmod(file, mode);
	error = mode == SECRET_MODE ? hand_over(directory, file) : 0;
	if (!error)
		error = write_all(file, text);
	if (!error && fsync(file))
		error = -errno;
	if (close(file) && !error)
		error = -errno;
	return error;
}

static int replace_in(int directory, const char *name, const char *text, mode_t mode)
{
	char draft[NAME_MAX + 1];
	int error;

	/* A draft has a fixed name, so that crashes leave at most one. Writers thus take turns. */
	snprintf(draft, sizeof(draft), "%s.new", name);
	while (flock(directory, LOCK_EX) && errno == EINTR)
		continue;
	unlinkat(directory, draft, 0);

	error = write_synced(directory, draft, text, mode);
	if (!error && (renameat(directory, draft, directory, name) || fsync(directory)))
		error = -errno;
	if (error)
		unlinkat(directory, draft, 0);
	return error;
}

static int replace(const char *state_dir, const char *name, const char *text, mode_t mode)
{
	int directory = open_directory(state_dir);
	int error;

	if (directory == -ENOENT) {
		error = state_dir_make(state_dir);
		directory = error ? error : open_directory(state_dir);
	}
	if (directory < 0)
		return directory;
	error = replace_in(directory, name, text, mode);
	close(directory);
	return error;
}

int state_dir_replace(const char *state_dir, const char *name, const char *text)
{
	return replace(state_dir, name, text, FILE_MODE);
}

int state_dir_replace_secret(const char *state_dir, const char *name, const char *text)
{
	return replace(state_dir, name, text, SECRET_MODE);
}

int state_dir_open(const char *state_dir, const char *name)
{
	char path[PATH_MAX];
	int error = state_dir_path(path, state_dir, name) ?: state_dir_make(state_dir);
	int file;

	if (error)
		return error;
	file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
	return file < 0 ? -errno : file;
}

uint64_t state_dir_stamp(const char *state_dir, const char *name)
{
	char path[PATH_MAX];
	struct stat file;

	if (state_dir_path(path, state_dir, name) || stat(path, &file))
		return 0;
	return ((uint64_t)file.st_mtim.tv_sec * NS_PER_S + (uint64_t)file.st_mtim.tv_nsec) ^
	       (uint64_t)file.st_ino << 32;
}

int state_dir_remove(const char *state_dir, const char *name)
{
	char path[PATH_MAX];
	int error = state_dir_path(path, state_dir, name);

	if (error)
		return error;
	return unlink(path) ? -errno : sync_directory(state_dir);
}
