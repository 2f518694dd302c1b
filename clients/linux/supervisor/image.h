/* The stub as the build left it inside the supervisor, and how to put it in a program. */
#pragma once

#include "space.h"

/* Its length in memory, and where its writable part starts. Both are whole pages. */
size_t image_length(void);
size_t image_data(void);

/* Writes it at `space->stub`, where it has been mapped, and fills in `space->addresses`. */
bool write_image(struct space *space);
