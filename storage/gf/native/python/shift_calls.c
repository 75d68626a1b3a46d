/* The two calls behind the shift-XOR code. */
#include "binding.h"

static bool describe_job(const buffers *call, PyObject *shifts, size_t width, gf_shifted *job) {
    if ((size_t)PyBytes_Size(shifts) != call->output_count * width * sizeof(int32_t)) {
        PyErr_Format(PyExc_ValueError, "expected %zu rows of %zu shifts", call->output_count,
                     width);
        return false;
    }
    for (size_t i = 0; i < call->held; i++)
        if (!buffers_check_whole(call, i, GF_WORD)) return false;
    *job = (gf_shifted){call->operands, call->input_count, call->output_count, call->sizes,
                        (const int32_t *)(const void *)PyBytes_AsString(shifts)};
    return true;
}

PyObject *shift_xor(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *inputs, *outputs, *shifts;
    buffers call;
    if (!PyArg_ParseTuple(args, "OOS:shift_xor", &inputs, &outputs, &shifts) ||
        !buffers_borrow(&call, inputs, outputs))
        return NULL;

    gf_shifted job;
    bool done = describe_job(&call, shifts, call.input_count, &job);
    if (done) {
        const gf_path *path = chosen_path;
        PyThreadState *state = release_gil_unless_tiny(&call);
        done = gf_shift_xor(path, &job);
        regain_gil(state);
        if (!done) PyErr_NoMemory();
    }
    buffers_return(&call);
    return done ? Py_NewRef(Py_None) : NULL;
}

PyObject *substitute(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *outputs, *shifts;
    buffers call;
    if (!PyArg_ParseTuple(args, "OS:substitute", &outputs, &shifts) ||
        !buffers_borrow(&call, NULL, outputs))
        return NULL;

    gf_shifted job;
    bool valid = describe_job(&call, shifts, call.output_count, &job);
    if (valid) {
        PyThreadState *state = release_gil_unless_tiny(&call);
        gf_substitute(&job);
        regain_gil(state);
    }
    buffers_return(&call);
    return valid ? Py_NewRef(Py_None) : NULL;
}
