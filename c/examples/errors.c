/* Every fault gives its code, a budget is kept, and a sketch can be made once and loaded elsewhere. */

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "pastur.h"

enum { DIM = 64, SIZE = 24 };

static int failures, calls;
#define EXPECT(holds) ((holds) ? 0 : (printf("line %d: %s\n", __LINE__, #holds), failures++))

/* H is diagonal, with entries scale / k^3. */
static void product(void *scale, const float *v, float *out) {
    calls++;
    for (int k = 1; k <= DIM; k++) out[k - 1] = *(float *)scale * v[k - 1] / (float)(k * k * k);
}

/* For a right side of ones. */
static double true_gap(const float *x, double lambda) {
    double gap = 0;
    for (int k = 1; k <= DIM; k++) {
        double entry = 1.0 / (k * k * k) + lambda, error = (double)x[k - 1] - 1 / entry;
        gap += entry * error * error / 2;
    }
    return gap;
}

int main(void) {
    static unsigned char memory[PASTUR_BYTES(DIM, SIZE) + 1], small[PASTUR_BYTES_FOR_LOADING(DIM, SIZE)];
    static float flash[SIZE * (DIM + SIZE) + 7], b[DIM], x[DIM], again[DIM];
    float one = 1, negative = -1, broken = NAN;
    const size_t bytes = PASTUR_BYTES(DIM, SIZE);
    pastur_solver *solver, *loaded;
    pastur_outcome outcome;
    const float *sketch;
    size_t length;
    for (int k = 0; k < DIM; k++) b[k] = 1;

    EXPECT(pastur_bytes(DIM, SIZE) == bytes && pastur_bytes(SIZE_MAX / 2, 9) == SIZE_MAX);
    EXPECT(pastur_init(NULL, memory, bytes, DIM, SIZE) == PASTUR_BAD_POINTER);
    EXPECT(pastur_init(&solver, NULL, bytes, DIM, SIZE) == PASTUR_BAD_POINTER && !solver);
    EXPECT(pastur_init(&solver, memory, bytes - 1, DIM, SIZE) == PASTUR_NO_MEMORY && !solver);
    EXPECT(pastur_init(&solver, memory, bytes, SIZE_MAX, SIZE_MAX) == PASTUR_NO_MEMORY);
    EXPECT(pastur_init(&solver, memory, bytes, 0, SIZE) == PASTUR_BAD_ARGUMENT);
    EXPECT(pastur_init(&solver, memory + 1, bytes, DIM, SIZE) == PASTUR_OK);

    EXPECT(pastur_prepare(NULL, product, &one, 0, NULL, NULL) == PASTUR_BAD_POINTER);
    EXPECT(pastur_prepare(solver, NULL, &one, 0, NULL, NULL) == PASTUR_BAD_POINTER);
    EXPECT(pastur_prepare(solver, product, &one, -1, NULL, NULL) == PASTUR_BAD_LAMBDA);
    EXPECT(pastur_prepare(solver, product, &broken, 0, NULL, NULL) == PASTUR_NOT_FINITE);
    EXPECT(pastur_prepare(solver, product, &negative, 0, NULL, NULL) == PASTUR_NOT_CONVEX);
    EXPECT(pastur_prepare(solver, product, &one, 0.1, NULL, &length) == PASTUR_OK && length == 10 * (DIM + 10) + 7);
    EXPECT(pastur_prepare(solver, product, &one, 0, &sketch, &length) == PASTUR_OK && 4 * length == sizeof flash);
    if (failures) return 1;
    memcpy(flash, sketch, sizeof flash);

    EXPECT(pastur_solve(NULL, product, &one, 1e-3, b, x, 1e-6, 99, NULL) == PASTUR_BAD_POINTER);
    EXPECT(pastur_solve(solver, NULL, &one, 1e-3, b, x, 1e-6, 99, NULL) == PASTUR_BAD_POINTER);
    EXPECT(pastur_solve(solver, product, &one, 1e-3, NULL, x, 1e-6, 99, NULL) == PASTUR_BAD_POINTER);
    EXPECT(pastur_solve(solver, product, &one, 1e-3, b, NULL, 1e-6, 99, NULL) == PASTUR_BAD_POINTER);
    EXPECT(pastur_solve(solver, product, &one, 1e-3, b, b, 1e-6, 99, NULL) == PASTUR_BAD_POINTER);
    const double lambdas[] = {0, -1, NAN, INFINITY, 1e-60, 1e60};
    for (int k = 0; k < 6; k++) EXPECT(pastur_solve(solver, product, &one, lambdas[k], b, x, 1e-6, 99, NULL) == PASTUR_BAD_LAMBDA);
    EXPECT(pastur_solve(solver, product, &one, 1e-3, b, x, NAN, 99, NULL) == PASTUR_BAD_ARGUMENT);
    EXPECT(pastur_solve(solver, product, &one, 1e-3, b, x, 1e-6, 1, NULL) == PASTUR_BAD_ARGUMENT);
    EXPECT(pastur_solve(solver, product, &broken, 1e-3, b, x, 1e-6, 99, NULL) == PASTUR_NOT_FINITE && x[0] == 0);
    EXPECT(pastur_set_product_error(NULL, 0) == PASTUR_BAD_POINTER);
    EXPECT(pastur_set_product_error(solver, -1) == PASTUR_BAD_ARGUMENT);

    /* The default allows for a dense product, and so for no gap of 1e-6 at this lambda. This one rounds once. */
    EXPECT(pastur_set_product_error(solver, FLT_EPSILON) == PASTUR_OK);
    pastur_code code = PASTUR_BUDGET_SPENT;
    int rounds = 0;
    for (; code == PASTUR_BUDGET_SPENT && rounds < 20; rounds++) {
        calls = 0;
        code = pastur_solve(solver, product, &one, 1e-3, b, x, 1e-6, 2, &outcome);
        EXPECT(calls <= 2 && outcome.products == (size_t)calls && true_gap(x, 1e-3) <= outcome.gap_bound);
    }
    EXPECT(code == PASTUR_OK && rounds > 1 && outcome.gap_bound <= -1e-6 * outcome.objective);

    EXPECT(pastur_init_loaded(&loaded, small, sizeof small, NULL, length) == PASTUR_BAD_POINTER);
    EXPECT(pastur_init_loaded(&loaded, small, sizeof small, flash, length - 1) == PASTUR_BAD_ARGUMENT);
    EXPECT(pastur_init_loaded(&loaded, small, sizeof small - 1, flash, length) == PASTUR_NO_MEMORY);
    EXPECT(pastur_init_loaded(&loaded, small, sizeof small, flash, length) == PASTUR_OK);
    EXPECT(pastur_set_product_error(loaded, FLT_EPSILON) == PASTUR_OK);
    EXPECT(pastur_solve(loaded, product, &one, 1e-3, b, again, 1e-6, 99, NULL) == PASTUR_OK);
    EXPECT(memcmp(x, again, sizeof x) == 0);
    EXPECT(pastur_solve(loaded, product, &one, 1e-3, b, x, 0, 999, &outcome) == PASTUR_PRECISION_EXHAUSTED);
    EXPECT(true_gap(x, 1e-3) <= outcome.gap_bound);

    printf("%d checks failed\n", failures);
    return failures != 0;
}
