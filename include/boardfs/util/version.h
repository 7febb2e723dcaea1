// SPDX-License-Identifier: MIT
/* The release that this is. */
#ifndef BOARDFS_UTIL_VERSION_H
#define BOARDFS_UTIL_VERSION_H

#define BOARDFS_VERSION "0.3.0"

#endif
