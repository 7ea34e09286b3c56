/* The predicted class, as an index into model_classes. */
static inline int model_classify(const MODEL_REAL *x) {
    MODEL_REAL scores[MODEL_OUTPUTS];
    int best = 0;
    model_scores(x, scores);
    for (int k = 1; k < MODEL_OUTPUTS; k++) best = scores[k] > scores[best] ? k : best;
    return MODEL_OUTPUTS == 1 ? scores[0] > 0 : best;
}
