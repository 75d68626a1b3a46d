#include "kernel_bytes.h"
#include "kernel_trits.h"
