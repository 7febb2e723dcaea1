/* SPDX-License-Identifier: MIT */
/* Decimal numbers with units. */
#ifndef BOARDFS_UTIL_PARSE_BASE_QUANTITY_H
#define BOARDFS_UTIL_PARSE_BASE_QUANTITY_H

#include "boardfs/util/error_base_error.h"

/* Without a unit, numbers are seconds, hertz, volts and bytes. */
int parse_time(const char *s, int64_t min, int64_t max, int64_t *ns, struct error *err);
int parse_rate(const char *s, double *hz, struct error *err);
int parse_volts(const char *s, int32_t *microvolts, struct error *err);
int parse_size(const char *s, int64_t min, int64_t max, int64_t *bytes, struct error *err);
/* A decimal fraction without a unit, in millionths. */
int parse_fraction(const char *s, int64_t *millionths, struct error *err);
/* The same with a sign, up to 1e9. */
int parse_number(const char *s, int64_t *millionths, struct error *err);

#endif
