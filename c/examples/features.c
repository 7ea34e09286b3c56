/* Factors, bounds, Newton's method and learning, against answers in closed form. With DOUBLE, in double. */

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "pastur_f64.h"

#ifdef DOUBLE
typedef double real;
#define P(name) pastur_##name##_f64
#define BYTES(name) PASTUR_##name##_F64
#define TOLERANCE 1e-16
#else
typedef float real;
#define P(name) pastur_##name
#define BYTES(name) PASTUR_##name
#define TOLERANCE 1e-7
#endif

enum { DIM = 12, LENGTH = PASTUR_FACTOR_LENGTH(DIM, 1), STRIDE = DIM + 3 };

static int failures;
#define EXPECT(holds) ((holds) ? 0 : (printf("line %d: %s\n", __LINE__, #holds), failures++))

static P(solver) *solver;
static pastur_outcome outcome;
static real band[PASTUR_BAND_LENGTH(DIM, 1)], factor[LENGTH], scratch[256], b[DIM], x[DIM];

static void start(size_t dim, size_t size) {
    static unsigned char memory[BYTES(BYTES)(DIM, DIM)];
    EXPECT(P(init)(&solver, memory, sizeof memory, dim, size) == PASTUR_OK);
    memset(x, 0, sizeof x);
}

static int near(double found, double expected) { return fabs(found - expected) <= 30 * sqrt(TOLERANCE); }

/* H has 2 on its diagonal, and -1 beside it. */
static void product(void *context, const real *v, real *out) {
    (void)context;
    for (int k = 0; k < DIM; k++) out[k] = 2 * v[k] - (k > 0 ? v[k - 1] : 0) - (k + 1 < DIM ? v[k + 1] : 0);
}

static void wide_product(void *calls, const real *v, real *out) {
    ++*(int *)calls;
    for (int k = 0; k < DIM; k++) out[k] = (real)(2.0 * v[k] - (k > 0 ? v[k - 1] : 0) - (k + 1 < DIM ? v[k + 1] : 0));
}

static void jacobi(void *calls, real *v) {
    ++*(int *)calls;
    for (int k = 0; k < DIM; k++) v[k] /= 3;
}

static uint32_t congruential(void *state) { return *(uint32_t *)state = *(uint32_t *)state * 1664525 + 1013904223; }

/* The right side for a solution of ones, at a lambda of 1. */
static int finds_ones(const P(hessian) *hessian, const P(options) *options) {
    memset(x, 0, sizeof x);
    for (int k = 0; k < DIM; k++) b[k] = k == 0 || k == DIM - 1 ? 2 : 1;
    int is_right = P(solve_with)(solver, hessian, b, x, options, &outcome) == PASTUR_OK;
    for (int k = 0; k < DIM; k++) is_right &= near(x[k], 1);
    return is_right;
}

static void factors(void) {
    static real full[DIM * STRIDE], again[LENGTH];
    for (int k = 0; k < 2 * DIM - 1; k++) band[k] = k % 2 ? -1 : 2;
    for (int k = 0; k < DIM * STRIDE; k++) {
        const int apart = k % STRIDE - k / STRIDE;
        full[k] = k % STRIDE >= DIM ? NAN : apart == 0 ? 2 : apart * apart == 1 ? -1 : 0;
    }
    int calls = 0;
    const P(hessian) forms[] = {{.entries = band, .bandwidth = 1}, {.entries = full, .stride = STRIDE}, {.product = product}};
    const P(options) plain = {.lambda = 1, .tolerance = TOLERANCE};
    P(options) exact = plain, own = plain;
    exact.factor = factor, exact.factor_length = LENGTH, own.precondition = jacobi, own.context = &calls;

    start(DIM, DIM - 1);
    EXPECT(P(bytes)(DIM, 5) == BYTES(BYTES)(DIM, 5));
    EXPECT(P(factor)(factor, DIM, 1, &forms[0], 1, NULL) == PASTUR_OK);
    for (int k = 0; k < 3; k++) {
        EXPECT(P(factor)(again, DIM, 1, &forms[k], 1, scratch) == PASTUR_OK && memcmp(again, factor, sizeof factor) == 0);
        EXPECT(finds_ones(&forms[k], &plain) && outcome.products > 4);
        EXPECT(finds_ones(&forms[k], &exact) && outcome.products == 1 + (k == 0));
    }
    EXPECT(finds_ones(&forms[0], &own) && calls > 3);
    uint32_t state = 1;
    EXPECT(P(prepare_from)(solver, &forms[0], 0, congruential, &state, NULL, NULL) == PASTUR_OK && state != 1);
    EXPECT(finds_ones(&forms[0], &plain));

    /* Only a wide product proves this much in float, where no result is exact. */
    const P(hessian) wide = {.product = product, .wide_product = wide_product, .context = &calls};
    const P(options) tight = {.lambda = 1, .tolerance = 2e-12};
    start(DIM, 0), calls = 0;
    EXPECT(finds_ones(&wide, &tight) && (calls > 0) == (sizeof(real) == 4));

    /* b'(H + I)^-1 b is the sum of b. Adding e e' to H and e to b keeps the solution. */
    double form;
    real first[DIM] = {1}, ends[DIM] = {1, [DIM - 1] = 1};
    EXPECT(P(factor_form)(factor, LENGTH, b, scratch, &form) == PASTUR_OK && near(form, DIM + 2));
    EXPECT(P(band_update)(band, DIM, 1, 1, first) == PASTUR_OK && P(factor_update)(factor, LENGTH, 1, first, scratch) == PASTUR_OK);
    b[0] += 1;
    EXPECT(P(solve_with)(solver, &forms[0], b, x, &exact, &outcome) == PASTUR_OK && outcome.products <= 2 && near(x[0], 1));
    EXPECT(P(band_update)(band, DIM, 1, -1, first) == PASTUR_OK);

    const P(hessian) none = {0}, both = {.product = product, .entries = band}, overlapping = {.entries = full, .stride = 2};
    EXPECT(P(band_update)(band, DIM, 1, 1, ends) == PASTUR_BAD_ARGUMENT);
    EXPECT(P(factor_update)(factor, LENGTH, -9, first, scratch) == PASTUR_NOT_CONVEX);
    EXPECT(P(factor_update)(factor, LENGTH - 1, 1, first, scratch) == PASTUR_BAD_ARGUMENT);
    EXPECT(P(factor_update)(factor, LENGTH, 1, scratch, scratch) == PASTUR_BAD_POINTER);
    EXPECT(P(factor)(again, DIM, 1, &forms[2], 1, NULL) == PASTUR_BAD_POINTER);
    EXPECT(P(factor)(again, DIM, 1, &forms[0], 0, NULL) == PASTUR_BAD_LAMBDA);
    EXPECT(P(solve_with)(solver, &none, b, x, &plain, NULL) == PASTUR_BAD_POINTER);
    EXPECT(P(solve_with)(solver, &both, b, x, &plain, NULL) == PASTUR_BAD_ARGUMENT);
    EXPECT(P(solve_with)(solver, &overlapping, b, x, &plain, NULL) == PASTUR_BAD_ARGUMENT);
    EXPECT(P(solve_with)(solver, &forms[0], b, x, NULL, NULL) == PASTUR_BAD_POINTER);
    EXPECT(P(solve_with)(solver, &forms[0], b, factor, &exact, NULL) == PASTUR_BAD_POINTER);
    exact.precondition = jacobi;
    EXPECT(P(solve_with)(solver, &forms[0], b, x, &exact, NULL) == PASTUR_BAD_ARGUMENT);
}

/* With more pull on the first unknown and an upper bound of 1 on it, the solution is still ones. */
static void bounds(void) {
    static unsigned char memory[BYTES(REDUCED_BYTES)(DIM, 1) + 1];
    const P(hessian) hessian = {.entries = band, .bandwidth = 1};
    real lower[DIM], upper[DIM];
    for (int k = 0; k < DIM; k++) lower[k] = -INFINITY, upper[k] = k == 0 ? 1 : 9, b[k] = k == 0 ? 5 : k == DIM - 1 ? 2 : 1;
    P(options) options = {.lambda = 1, .tolerance = TOLERANCE, .lower = lower, .upper = upper};
    for (int is_reduced = 0; is_reduced < 2; is_reduced++) {
        start(DIM, 0);
        EXPECT(P(solve_with)(solver, &hessian, b, x, &options, &outcome) == PASTUR_OK && (outcome.products <= 4) == is_reduced);
        EXPECT(x[0] == 1 && near(x[1], 1) && near(x[DIM - 1], 1));
        EXPECT(P(reduced_init)(&options.reduced, memory + 1, sizeof memory - 2, band, DIM, 1, 1) == PASTUR_NO_MEMORY && !options.reduced);
        EXPECT(P(reduced_init)(&options.reduced, memory + 1, sizeof memory - 1, band, DIM, 1, 1) == PASTUR_OK);
    }
    lower[3] = 10;
    EXPECT(P(solve_with)(solver, &hessian, b, x, &options, NULL) == PASTUR_BAD_ARGUMENT);
    options.lower = NULL;
    EXPECT(P(solve_with)(solver, &hessian, b, x, &options, NULL) == PASTUR_BAD_POINTER);
}

/* F = exp(theta) - (e + 1) theta, whose optimum at a lambda of 1 is 1. */
static double evaluate(void *error_to_state, const real *theta, real *gradient, double *error) {
    gradient[0] = (real)(exp(theta[0]) - exp(1) - 1);
    if (error_to_state) *error = *(double *)error_to_state;
    return exp(theta[0]) - (exp(1) + 1) * theta[0];
}

static void curvature(void *context, const real *theta, const real *v, real *out) {
    (void)context;
    out[0] = (real)exp(theta[0]) * v[0];
}

static void newton(void) {
    const real lower = -1, upper = 0.5;
    double error = sizeof(real) == 4 ? 1e-6 : 1e-14;
    P(options) options = {.lambda = 1, .gap = TOLERANCE};
    start(1, 0);
    EXPECT(P(minimize)(solver, evaluate, curvature, &error, x, &options, &outcome) == PASTUR_OK && near(x[0], 1));
    options.lower = &lower, options.upper = &upper;
    EXPECT(P(minimize)(solver, evaluate, curvature, &error, x, &options, &outcome) == PASTUR_OK && x[0] == upper);
    EXPECT(P(minimize)(solver, evaluate, curvature, NULL, x, &options, NULL) == PASTUR_BAD_ARGUMENT);
    EXPECT(P(minimize)(solver, evaluate, NULL, NULL, x, &options, NULL) == PASTUR_BAD_POINTER);
}

static void learning(void) {
    /* The targets are 2 x + 7 in the first column, whose variance is 1; so the weight is 4 / (2 + lambda). */
    const real by_rows[] = {4, 1, 4, -1, 6, 1, 6, -1}, by_columns[] = {4, 4, 6, 6, NAN, 1, -1, 1, -1}, targets[] = {15, 15, 19, 19};
    const P(rows) layouts[] = {{by_rows, 4, 2, 0, 0}, {by_columns, 4, 2, 5, 1}};
    const P(options) options = {.lambda = 2, .tolerance = TOLERANCE}, loose = {.lambda = 0.01, .tolerance = 1e-5};
    const uint8_t sides[] = {1, 0, 1, 0}, classes[] = {0, 1, 2, 2};
    real intercepts[3];
    for (int k = 0; k < 2; k++) {
        start(2, 0);
        EXPECT(P(fit_least_squares)(solver, &layouts[k], targets, scratch, x, intercepts, &options, NULL) == PASTUR_OK);
        EXPECT(near(x[0], 1) && near(x[1], 0) && near(intercepts[0], 12));
        EXPECT(P(fit_logistic)(solver, &layouts[k], sides, scratch, x, &options, NULL) == PASTUR_OK);
        EXPECT(near(x[0], 0) && near(2 * x[1], 1 / (1 + exp(x[1]))));
        EXPECT(P(fit_logistic)(solver, &layouts[k], classes, scratch, x, &options, NULL) == PASTUR_BAD_ARGUMENT);
        EXPECT(P(fit_softmax)(solver, &layouts[k], classes, 3, 5, scratch, x, intercepts, &loose, NULL) == PASTUR_BAD_ARGUMENT);

        start(9, 0);
        scratch[PASTUR_SOFTMAX_SCRATCH(4, 2, 3)] = 77;
        EXPECT(P(fit_softmax)(solver, &layouts[k], classes, 3, 5, scratch, x, intercepts, &loose, NULL) == PASTUR_OK);
        EXPECT(scratch[PASTUR_SOFTMAX_SCRATCH(4, 2, 3)] == 77);
        for (int row = 0; row < 4; row++) {
            real scores[3];
            for (int c = 0; c < 3; c++) scores[c] = x[2 * c] * by_rows[2 * row] + x[2 * c + 1] * by_rows[2 * row + 1] + intercepts[c];
            for (int c = 0; c < 3; c++) EXPECT(scores[c] <= scores[classes[row]]);
        }
    }
}

/* H has seen only the first axis, so the form is 1/100 there and 1 along the others. */
static void novelty(void) {
    enum { SIZE = 40 };
    static unsigned char memory[BYTES(NOVELTY_BYTES)(DIM, SIZE)];
    const real diagonal[DIM] = {99}, seen[DIM] = {1}, unseen[DIM] = {0, 1};
    const P(hessian) hessian = {.entries = diagonal}, too_rich = {.entries = band, .bandwidth = 1};
    P(novelty) *sketch;
    double forms[2];
    EXPECT(P(novelty_init)(&sketch, memory, sizeof memory - 1, &hessian, DIM, SIZE, 1) == PASTUR_NO_MEMORY);
    EXPECT(P(novelty_init)(&sketch, memory, sizeof memory, &too_rich, DIM, 3, 0.01) == PASTUR_BAD_ARGUMENT && !sketch);
    EXPECT(P(novelty_init)(&sketch, memory, sizeof memory, &hessian, DIM, SIZE, 1) == PASTUR_OK);
    EXPECT(P(novelty_form)(sketch, seen, &forms[0]) == PASTUR_OK && P(novelty_form)(sketch, unseen, &forms[1]) == PASTUR_OK);
    EXPECT(fabs(100 * forms[0] - 1) < 0.2 && fabs(forms[1] - 1) < 0.2);
}

int main(void) {
    factors();
    bounds();
    newton();
    learning();
    novelty();
    printf("%d checks failed\n", failures);
    return failures != 0;
}
