/* The module storage.gf._engine, with its choice of path and its help with memory. */
#include "binding.h"

#include <string.h>
#if defined(__GLIBC__)
#include <malloc.h>
#endif

const gf_path *chosen_path;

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
    return PyUnicode_FromString(chosen_path->name);
}

static PyObject *activate_path(PyObject *Py_UNUSED(module), PyObject *args) {
    const char *name;
    if (!PyArg_ParseTuple(args, "s", &name)) return NULL;
    const gf_path *path;
    for (size_t rank = 0; (path = gf_available_path(rank)); rank++) {
        if (strcmp(path->name, name) != 0) continue;
        chosen_path = path;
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
    mallopt(M_ARENA_MAX, 1); /* or else each thread keeps that much */
#endif
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {
    {"available_paths", available_paths, METH_NOARGS, "The paths this CPU runs, fastest first."},
    {"active_path", active_path, METH_NOARGS, "The path in use."},
    {"activate_path", activate_path, METH_VARARGS, "Use an available path from now on."},
    {"allocate", allocate, METH_VARARGS, "An uninitialised buffer, aligned to 64 bytes."},
    {"keep_freed_memory", keep_freed_memory, METH_VARARGS, "Have glibc reuse large buffers."},
    {"shift_xor", shift_xor, METH_VARARGS, "XOR shifted inputs into each output."},
    {"substitute", substitute, METH_VARARGS, "XOR shifted outputs out of one another."},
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
    chosen_path = gf_available_path(0);
    PyObject *module = PyModule_Create(&definition);
    if (!module) return NULL;
    PyObject *type = PyType_FromSpec(&program_spec);
    if (!type || PyModule_AddObjectRef(module, "Program", type) < 0 ||
        PyModule_AddIntConstant(module, "TERNARY_RAW_UNIT", GF_RAW_UNIT) < 0 ||
        PyModule_AddIntConstant(module, "TERNARY_PACKED_UNIT", GF_PACKED_UNIT) < 0 ||
        PyModule_AddIntConstant(module, "SHIFT_XOR_WORD", GF_WORD) < 0)
        Py_CLEAR(module);
    Py_XDECREF(type);
    return module;
}
