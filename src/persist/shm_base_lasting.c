// SPDX-License-Identifier: MIT
#include "boardfs/persist/shm_base_lasting.h"

#include <sys/mman.h>
#include <unistd.h>

#include "boardfs/persist/fdstore.h"
#include "boardfs/util/fd.h"

int lasting_create(uint64_t size)
{
	int fd = memfd_create("boardfs", MFD_CLOEXEC);

	if (fd >= 0 && ftruncate(fd, (off_t)size))
		close_fd(&fd);
	return fd;
}

int lasting_open(const char *name, uint64_t size)
{
	int fd = kept_get(name);

	if (fd >= 0)
		return fd;
	fd = lasting_create(size);
	if (fd >= 0)
		kept_put(name, fd);
	return fd;
}

void *lasting_map(int fd, uint64_t offset, size_t size)
{
	void *const map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);

	return map == MAP_FAILED ? NULL : map;
}

void *lasting_memory(const char *name, size_t size)
{
	int fd = lasting_open(name, size);
	void *const map = lasting_map(fd, 0, size);

	close_fd(&fd);
	return map;
}
