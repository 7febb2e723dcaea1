/* SPDX-License-Identifier: MIT */
/* Lists of GPIO lines, such as 2-27,70-75. */
#ifndef BOARDFS_CONFIG_KEYS_CONFIG_LINE_LIST_H
#define BOARDFS_CONFIG_KEYS_CONFIG_LINE_LIST_H

#include "boardfs/transport/gpio.h"
#include "boardfs/util/text.h"

int line_list_parse(const char *s, struct gpio_lines *lines, struct error *err);
void line_list_describe(const struct gpio_lines *lines, struct text *out);

#endif
