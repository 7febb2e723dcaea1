// SPDX-License-Identifier: MIT
#include "boardfs/fs/answer.h"

/* Linux 5.16. An older kernel sends one flush, hears that there are none, and sends no more. */
#ifndef FOPEN_NOFLUSH
#define FOPEN_NOFLUSH (1 << 5)
#endif

static void answer(fuse_req_t req, const void *data, size_t size)
{
	intake_answer(&fs_of(req)->intake, data, size);
	fuse_reply_none(req);
}

void answer_data(fuse_req_t req, const char *data, size_t size)
{
	if (size <= SHORT_ANSWER)
		answer(req, data, size);
	else
		fuse_reply_buf(req, data, size);
}

void answer_written(fuse_req_t req, size_t size)
{
	const struct fuse_write_out out = { .size = (uint32_t)size };

	answer(req, &out, sizeof(out));
}

void answer_attr(fuse_req_t req, const struct stat *st, unsigned seconds_valid)
{
	const struct fuse_attr_out out = {
		.attr_valid = seconds_valid,
		.attr = { .ino = st->st_ino,
			  .size = (uint64_t)st->st_size,
			  .atime = (uint64_t)st->st_atim.tv_sec,
			  .mtime = (uint64_t)st->st_mtim.tv_sec,
			  .ctime = (uint64_t)st->st_ctim.tv_sec,
			  .atimensec = (uint32_t)st->st_atim.tv_nsec,
			  .mtimensec = (uint32_t)st->st_mtim.tv_nsec,
			  .ctimensec = (uint32_t)st->st_ctim.tv_nsec,
			  .mode = st->st_mode,
			  .nlink = (uint32_t)st->st_nlink,
			  .uid = st->st_uid,
			  .gid = st->st_gid },
	};

	answer(req, &out, sizeof(out));
}

void answer_open(fuse_req_t req, uint64_t number)
{
	const struct fuse_open_out out = { .fh = number,
					   .open_flags = FOPEN_DIRECT_IO | FOPEN_NOFLUSH };

	answer(req, &out, sizeof(out));
}
