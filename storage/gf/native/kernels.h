/* Every kernel, compiled for the path that includes this file. */
#include "kernel_bytes.h"
#include "kernel_trits.h"
