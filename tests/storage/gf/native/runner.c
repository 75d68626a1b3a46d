/* Runs the path named by the macro PATH without Python, for CPUs that we can only imitate.
 *
 * Each job on stdin is q, height, width and units as 32-bit integers, then the matrix, the raw
 * flags and the inputs. Its outputs go to stdout. */
#include <stdio.h>
#include <stdlib.h>

#include "engine.h"

extern const gf_path PATH;

static uint8_t *receive(size_t size) {
    uint8_t *data = malloc(size + 1);
    if (!data || fread(data, 1, size, stdin) != size) abort();
    return data;
}

static void run_job(int q, size_t height, size_t width, size_t units) {
    uint8_t *matrix = receive(height * width), *raw = receive(width + height);
    gf_program *program = gf_prepare(q, height, width, matrix, raw);
    if (!program) abort();

    uint8_t *buffers[width + height];
    for (size_t i = 0; i < width + height; i++) {
        size_t size = units * gf_unit_size(program, i);
        buffers[i] = i < width ? receive(size) : malloc(size + 1);
    }
    gf_operands operands = {(const uint8_t *const *)buffers, buffers + width};
    if (!gf_run(&PATH, program, operands, units)) abort();
    for (size_t i = width; i < width + height; i++)
        fwrite(buffers[i], gf_unit_size(program, i), units, stdout);

    for (size_t i = 0; i < width + height; i++) free(buffers[i]);
    gf_release(program);
    free(matrix);
    free(raw);
}

int main(void) {
    gf_init();
    uint32_t job[4];
    while (fread(job, sizeof job, 1, stdin) == 1) run_job((int)job[0], job[1], job[2], job[3]);
    return 0;
}
