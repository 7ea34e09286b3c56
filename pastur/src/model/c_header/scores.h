/* From the MODEL_INPUTS values of x, the MODEL_OUTPUTS linear scores. */
static inline void model_scores(const MODEL_REAL *x, MODEL_REAL *scores) {
    for (int k = 0; k < MODEL_OUTPUTS; k++) {
        MODEL_REAL sum = 0;
        for (long j = 0; j < MODEL_INPUTS; j++) sum += model_weights[k][j] * INPUT_J;
        scores[k] = sum + model_intercepts[k];
    }
}
