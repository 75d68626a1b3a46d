/* The type Program: a prepared matrix. */
#include "binding.h"

typedef struct {
    PyObject_HEAD
    gf_program *program;
} Program;

static bool check_matrix(int q, Py_ssize_t height, Py_ssize_t width, const uint8_t *matrix,
                         Py_ssize_t matrix_size, Py_ssize_t flag_count) {
    if (q != 2 && q != 3 && q != 256) {
        PyErr_Format(PyExc_ValueError, "q must be 2, 3 or 256, not %d", q);
        return false;
    }
    if (height < 0 || height > GF_MAX_OPERANDS || width < 0 || width > GF_MAX_OPERANDS) {
        PyErr_Format(PyExc_ValueError, "a matrix has at most %d rows and columns, not %zd by %zd",
                     GF_MAX_OPERANDS, height, width);
        return false;
    }
    if (matrix_size != height * width || flag_count != height + width) {
        PyErr_Format(PyExc_ValueError, "the coefficients or flags do not fit a %zd by %zd matrix",
                     height, width);
        return false;
    }
    for (Py_ssize_t i = 0; i < matrix_size; i++) {
        if (matrix[i] < q) continue;
        PyErr_Format(PyExc_ValueError, "row %zd holds %d, which is not in GF(%d)", i / width,
                     matrix[i], q);
        return false;
    }
    return true;
}

static PyObject *program_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"q", "height", "width", "matrix", "raw", NULL};
    int q;
    Py_ssize_t height, width, matrix_size, flag_count;
    const uint8_t *matrix, *raw;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "inny#y#", names, &q, &height, &width, &matrix,
                                     &matrix_size, &raw, &flag_count) ||
        !check_matrix(q, height, width, matrix, matrix_size, flag_count))
        return NULL;

    gf_program *program = gf_prepare(q, (size_t)height, (size_t)width, matrix, raw);
    if (!program) return PyErr_NoMemory();
    Program *self = (Program *)PyType_GenericAlloc(type, 0);
    if (self) self->program = program;
    else gf_release(program);
    return (PyObject *)self;
}

static void program_dealloc(PyObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    gf_release(((Program *)self)->program);
    ((freefunc)PyType_GetSlot(type, Py_tp_free))(self);
    Py_DECREF(type);
}

/* Finds the number of units that all operands share. */
static bool count_units(const gf_program *program, const buffers *call, size_t *units) {
    if (call->input_count != program->input_count || call->output_count != program->output_count) {
        PyErr_Format(PyExc_ValueError, "expected %zu inputs and %zu outputs, got %zu and %zu",
                     program->input_count, program->output_count, call->input_count,
                     call->output_count);
        return false;
    }
    *units = call->held ? call->sizes[0] / gf_unit_size(program, 0) : 0;
    for (size_t i = 0; i < call->held; i++) {
        size_t unit = gf_unit_size(program, i);
        if (call->sizes[i] == *units * unit) continue;
        if (buffers_check_whole(call, i, unit))
            PyErr_Format(PyExc_ValueError, "%s %zu has %zu bytes, but needs %zu to match %s 0",
                         buffers_role(call, i), buffers_position(call, i), call->sizes[i],
                         *units * unit, buffers_role(call, 0));
        return false;
    }
    return true;
}

static PyObject *program_run(PyObject *self, PyObject *args, PyObject *keywords) {
    static char *names[] = {"inputs", "outputs", NULL};
    const gf_program *program = ((Program *)self)->program;
    PyObject *inputs, *outputs;
    buffers call;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "OO:run", names, &inputs, &outputs) ||
        !buffers_borrow(&call, inputs, outputs))
        return NULL;

    size_t units;
    bool done = count_units(program, &call, &units);
    if (done) {
        const gf_path *path = chosen_path;
        PyThreadState *state = release_gil_unless_tiny(&call);
        done = gf_run(path, program, call.operands, units);
        regain_gil(state);
        if (!done) PyErr_NoMemory();
    }
    buffers_return(&call);
    return done ? Py_NewRef(Py_None) : NULL;
}

static PyMethodDef program_methods[] = {
    {"run", (PyCFunction)(void (*)(void))program_run, METH_VARARGS | METH_KEYWORDS,
     "run($self, /, inputs, outputs)\n--\n\nOverwrite the outputs with matrix times inputs."},
    {0},
};

static PyType_Slot program_slots[] = {
    {Py_tp_new, program_new},
    {Py_tp_dealloc, program_dealloc},
    {Py_tp_methods, program_methods},
    {0},
};

PyType_Spec program_spec = {
    .name = "storage.gf._engine.Program",
    .basicsize = sizeof(Program),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = program_slots,
};
