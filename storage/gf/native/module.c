/* storage.gf._engine: the Python face of the engine. Whatever memory safety rests on is checked
 * here; _engine.pyi describes the calls. */
#define PY_SSIZE_T_CLEAN
#include "buffers.h"

#if defined(__GLIBC__)
#include <malloc.h>
#endif

/* Below this many bytes in all, the work takes less time than getting the GIL back might. */
enum { TINY_CALL_BYTES = 128 << 10 };

static const gf_path *active; /* read and written only under the GIL */

typedef struct {
    PyObject_HEAD
    gf_program *program;
} Program;

static PyThreadState *release_gil_unless_tiny(const buffers *call) {
    size_t total = 0;
    for (size_t i = 0; i < call->held; i++) total += (size_t)call->views[i].len;
    /* With many outputs, the inputs are read many times. */
    size_t passes = 1 + call->output_count / GF_PASS_ROWS;
    return total < TINY_CALL_BYTES / passes ? NULL : PyEval_SaveThread();
}

static void regain_gil(PyThreadState *state) {
    if (state) PyEval_RestoreThread(state);
}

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
    *units = call->held ? (size_t)call->views[0].len / gf_unit_size(program, 0) : 0;
    for (size_t i = 0; i < call->held; i++) {
        size_t size = (size_t)call->views[i].len, unit = gf_unit_size(program, i);
        if (size == *units * unit) continue;
        const char *role = buffers_role(call, i);
        size_t position = buffers_position(call, i);
        if (size % unit)
            PyErr_Format(PyExc_ValueError, "%s %zu has %zu bytes, which is not a multiple of %zu",
                         role, position, size, unit);
        else
            PyErr_Format(PyExc_ValueError, "%s %zu has %zu bytes, but needs %zu to match %s 0",
                         role, position, size, *units * unit, buffers_role(call, 0));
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
        const gf_path *path = active;
        PyThreadState *state = release_gil_unless_tiny(&call);
        done = gf_run(path, program, call.operands, units);
        regain_gil(state);
        if (!done) PyErr_NoMemory();
    }
    buffers_return(&call);
    return done ? Py_NewRef(Py_None) : NULL;
}

static PyObject *available_paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
    size_t count = 0;
    while (gf_available_path(count)) count++;
    PyObject *names = PyTuple_New((Py_ssize_t)count);
    for (size_t rank = 0; names && rank < count; rank++) {
        PyObject *name = PyUnicode_FromString(gf_available_path(rank)->name);
        if (name) PyTuple_SetItem(names, (Py_ssize_t)rank, name);
        else Py_CLEAR(names);
    }
    return names;
}

static PyObject *active_path(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
    return PyUnicode_FromString(active->name);
}

static PyObject *activate_path(PyObject *Py_UNUSED(module), PyObject *args) {
    const char *name;
    if (!PyArg_ParseTuple(args, "s", &name)) return NULL;
    const gf_path *path;
    for (size_t rank = 0; (path = gf_available_path(rank)); rank++) {
        if (strcmp(path->name, name) != 0) continue;
        active = path;
        Py_RETURN_NONE;
    }
    return PyErr_Format(PyExc_ValueError, "no path named %s is available", name);
}

static PyObject *allocate(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "n:allocate", &size)) return NULL;
    if (size < 0) return PyErr_Format(PyExc_ValueError, "cannot allocate %zd bytes", size);
    if (size >= PY_SSIZE_T_MAX - GF_PLANE) return PyErr_NoMemory();

    /* Slack rather than memalign, which in glibc cannot reuse a freed block of the same size. */
    PyObject *block = PyByteArray_FromStringAndSize(NULL, 0);
    if (!block) return NULL;
    PyObject *aligned = NULL;
    if (PyByteArray_Resize(block, size + GF_PLANE) == 0) {
        Py_ssize_t skip = (Py_ssize_t)(-(uintptr_t)PyByteArray_AsString(block) % GF_PLANE);
        PyObject *whole = PyMemoryView_FromObject(block);
        if (whole) aligned = PySequence_GetSlice(whole, skip, skip + size);
        Py_XDECREF(whole);
    }
    Py_DECREF(block);
    return aligned;
}

static PyObject *keep_freed_memory(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_ssize_t limit;
    if (!PyArg_ParseTuple(args, "n:keep_freed_memory", &limit)) return NULL;
    if (limit < 0) return PyErr_Format(PyExc_ValueError, "cannot keep %zd bytes", limit);
#if defined(__GLIBC__)
    const Py_ssize_t lowest = 128 << 10, highest = 32 << 20; /* glibc's default, and its limit */
    mallopt(M_MMAP_THRESHOLD, (int)Py_MAX(lowest, Py_MIN(limit, highest)));
    mallopt(M_TRIM_THRESHOLD, (int)Py_MAX(lowest, Py_MIN(limit, INT_MAX)));
#endif
    Py_RETURN_NONE;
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

static PyType_Spec program_spec = {
    .name = "storage.gf._engine.Program",
    .basicsize = sizeof(Program),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_IMMUTABLETYPE,
    .slots = program_slots,
};

static PyMethodDef functions[] = {
    {"available_paths", available_paths, METH_NOARGS, "The paths this CPU runs, fastest first."},
    {"active_path", active_path, METH_NOARGS, "The path in use."},
    {"activate_path", activate_path, METH_VARARGS, "Use an available path from now on."},
    {"allocate", allocate, METH_VARARGS, "An uninitialised buffer, aligned to 64 bytes."},
    {"keep_freed_memory", keep_freed_memory, METH_VARARGS, "Have glibc reuse large buffers."},
    {0},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "storage.gf._engine",
    .m_size = -1,
    .m_methods = functions,
};

PyMODINIT_FUNC PyInit__engine(void) {
    gf_init();
    active = gf_available_path(0);
    PyObject *module = PyModule_Create(&definition);
    if (!module) return NULL;
    PyObject *type = PyType_FromSpec(&program_spec);
    if (!type || PyModule_AddObjectRef(module, "Program", type) < 0 ||
        PyModule_AddIntConstant(module, "TERNARY_RAW_UNIT", GF_RAW_UNIT) < 0 ||
        PyModule_AddIntConstant(module, "TERNARY_PACKED_UNIT", GF_PACKED_UNIT) < 0)
        Py_CLEAR(module);
    Py_XDECREF(type);
    return module;
}
