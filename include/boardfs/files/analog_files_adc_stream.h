/* SPDX-License-Identifier: MIT */
/* adc/stream: the rows of a capture, as CSV. */
#ifndef BOARDFS_FILES_ANALOG_FILES_ADC_STREAM_H
#define BOARDFS_FILES_ANALOG_FILES_ADC_STREAM_H

#include "boardfs/files/tree_files_file.h"

extern const struct stream_ops adc_stream;

#endif
