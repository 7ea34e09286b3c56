/* The MODEL_OUTPUTS predicted means. */
static inline void model_predict(const MODEL_REAL *x, MODEL_REAL *values) {
    model_scores(x, values);
    for (int k = 0; k < MODEL_OUTPUTS; k++) values[k] = model_exp(values[k]);
}
