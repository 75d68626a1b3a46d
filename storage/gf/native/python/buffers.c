/* Borrows buffers from Python. */
#include "binding.h"

/* Below this many bytes in all, the work takes less time than getting the GIL back might. */
enum { TINY_CALL_BYTES = 128 << 10 };

const char *buffers_role(const buffers *call, size_t operand) {
    return operand < call->input_count ? "input" : "output";
}

size_t buffers_position(const buffers *call, size_t operand) {
    return operand < call->input_count ? operand : operand - call->input_count;
}

static bool borrow_each(buffers *call, PyObject *objects, bool writable) {
    for (Py_ssize_t i = 0; i < PyTuple_Size(objects); i++) {
        Py_buffer *view = &call->views[call->held];
        int flags = writable ? PyBUF_WRITABLE : PyBUF_SIMPLE;
        if (PyObject_GetBuffer(PyTuple_GetItem(objects, i), view, flags) < 0) {
            /* Each kind of object refuses with an exception of its own, and none says which. */
            PyErr_Format(PyExc_TypeError, "%s %zd is not a %scontiguous buffer",
                         buffers_role(call, call->held), i, writable ? "writable " : "");
            return false;
        }
        call->starts[call->held] = view->buf;
        call->sizes[call->held++] = (size_t)view->len;
    }
    return true;
}

static bool overlap(const buffers *call, size_t a, size_t b) {
    uintptr_t a_start = (uintptr_t)call->starts[a], b_start = (uintptr_t)call->starts[b];
    return Py_MAX(a_start, b_start) < Py_MIN(a_start + call->sizes[a], b_start + call->sizes[b]);
}

static bool check_outputs_apart(const buffers *call) {
    for (size_t output = call->input_count; output < call->held; output++) {
        for (size_t other = 0; other < output; other++) {
            if (!overlap(call, output, other)) continue;
            PyErr_Format(PyExc_ValueError, "output %zu overlaps %s %zu",
                         buffers_position(call, output), buffers_role(call, other),
                         buffers_position(call, other));
            return false;
        }
    }
    return true;
}

static bool borrow_tuples(buffers *call, PyObject *inputs, PyObject *outputs) {
    call->input_count = (size_t)PyTuple_Size(inputs);
    call->output_count = (size_t)PyTuple_Size(outputs);
    if (call->input_count > GF_MAX_OPERANDS || call->output_count > GF_MAX_OPERANDS) {
        PyErr_Format(PyExc_ValueError, "a call takes at most %d inputs and as many outputs",
                     GF_MAX_OPERANDS);
        return false;
    }
    size_t count = call->input_count + call->output_count;
    call->views = PyMem_Malloc(count * sizeof *call->views);
    call->starts = PyMem_Malloc(count * sizeof *call->starts);
    call->sizes = PyMem_Malloc(count * sizeof *call->sizes);
    if (!call->views || !call->starts || !call->sizes) {
        PyErr_NoMemory();
        return false;
    }
    call->operands.inputs = (const uint8_t *const *)call->starts;
    call->operands.outputs = call->starts + call->input_count;
    return borrow_each(call, inputs, false) && borrow_each(call, outputs, true) &&
           check_outputs_apart(call);
}

bool buffers_borrow(buffers *call, PyObject *inputs, PyObject *outputs) {
    *call = (buffers){0};
    /* Tuples, because an object that lends its buffer may run code that changes a list. */
    PyObject *input_tuple = inputs ? PySequence_Tuple(inputs) : PyTuple_New(0);
    PyObject *output_tuple = input_tuple ? PySequence_Tuple(outputs) : NULL;
    bool borrowed = output_tuple && borrow_tuples(call, input_tuple, output_tuple);
    Py_XDECREF(input_tuple);
    Py_XDECREF(output_tuple);
    if (!borrowed) buffers_return(call);
    return borrowed;
}

void buffers_return(buffers *call) {
    while (call->held) PyBuffer_Release(&call->views[--call->held]);
    PyMem_Free(call->views);
    PyMem_Free(call->starts);
    PyMem_Free(call->sizes);
}

bool buffers_check_whole(const buffers *call, size_t operand, size_t unit) {
    if (call->sizes[operand] % unit == 0) return true;
    PyErr_Format(PyExc_ValueError, "%s %zu has %zu bytes, which is not a multiple of %zu",
                 buffers_role(call, operand), buffers_position(call, operand), call->sizes[operand],
                 unit);
    return false;
}

PyThreadState *release_gil_unless_tiny(const buffers *call) {
    size_t total = 0;
    for (size_t i = 0; i < call->held; i++) total += call->sizes[i];
    /* With many outputs, the inputs are read many times. */
    size_t passes = 1 + call->output_count / GF_PASS_ROWS;
    return total < TINY_CALL_BYTES / passes ? NULL : PyEval_SaveThread();
}

void regain_gil(PyThreadState *state) {
    if (state) PyEval_RestoreThread(state);
}
