/* The MODEL_OUTPUTS predicted values. */
static inline void model_predict(const MODEL_REAL *x, MODEL_REAL *values) { model_scores(x, values); }
