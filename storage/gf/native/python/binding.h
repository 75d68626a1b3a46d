/* The Python face of the engine. Whatever memory safety rests on is checked in this directory;
 * _engine.pyi describes the calls. */
#ifndef GF_BINDING_H
#define GF_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../engine.h"

/* The buffers of one call, borrowed so that they stay put while the GIL is released. */
typedef struct {
    size_t input_count, output_count;
    size_t held;
    Py_buffer *views; /* the inputs, then the outputs */
    uint8_t **starts;
    size_t *sizes;
    gf_operands operands;
} buffers;

/* Takes two sequences of contiguous buffers (NULL for no inputs), and checks that the outputs are
 * writable and overlap nothing. On failure an exception is set and nothing is held. */
bool buffers_borrow(buffers *, PyObject *inputs, PyObject *outputs);
void buffers_return(buffers *);

/* For messages: "input" or "output", and the position among those. */
const char *buffers_role(const buffers *, size_t operand);
size_t buffers_position(const buffers *, size_t operand);

/* Checks that an operand holds a whole number of units, or sets an exception. */
bool buffers_check_whole(const buffers *, size_t operand, size_t unit);

PyThreadState *release_gil_unless_tiny(const buffers *);
void regain_gil(PyThreadState *);

extern const gf_path *chosen_path; /* read and written only under the GIL */

extern PyType_Spec program_spec;
PyObject *shift_xor(PyObject *module, PyObject *args);
PyObject *substitute(PyObject *module, PyObject *args);

#endif
