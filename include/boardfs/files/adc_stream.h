/* SPDX-License-Identifier: MIT */
/* adc/stream: the rows of a capture, as CSV. */
#ifndef BOARDFS_FILES_ADC_STREAM_H
#define BOARDFS_FILES_ADC_STREAM_H

#include "boardfs/files/file.h"

extern const struct stream_ops adc_stream;

#endif
