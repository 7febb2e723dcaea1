// SPDX-License-Identifier: MIT
#include "boardfs/fuse/requests_fs_answer.h"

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
