/* Borrows the buffers of one call from Python, so that they stay put while the GIL is released. */
#ifndef GF_BUFFERS_H
#define GF_BUFFERS_H

#include <Python.h>

#include "engine.h"

typedef struct {
    size_t input_count, output_count;
    size_t held;
    Py_buffer *views; /* the inputs, then the outputs */
    uint8_t **starts;
    gf_operands operands;
} buffers;

/* Takes two sequences of contiguous buffers, and checks that the outputs are writable and overlap
 * nothing. On failure an exception is set and nothing is held. */
bool buffers_borrow(buffers *, PyObject *inputs, PyObject *outputs);
void buffers_return(buffers *);

/* For messages: "input" or "output", and the position among those. */
const char *buffers_role(const buffers *, size_t operand);
size_t buffers_position(const buffers *, size_t operand);

#endif
