/* The probability of each of the MODEL_CLASSES classes. */
static inline void model_probabilities(const MODEL_REAL *x, MODEL_REAL *p) {
    const int is_softmax = IS_SOFTMAX;
    model_scores(x, p);
    if (MODEL_OUTPUTS == 1) p[1] = p[0], p[0] = -p[0];
    MODEL_REAL highest = p[0], sum = 0;
    for (int k = 1; k < MODEL_CLASSES; k++) highest = p[k] > highest ? p[k] : highest;
    for (int k = 0; k < MODEL_CLASSES; k++) {
        /* Each is scaled alike, so that not all can underflow. */
        const MODEL_REAL z = p[k], low = highest < 0 ? highest : 0;
        if (is_softmax) p[k] = model_exp(z - highest);
        else p[k] = z > 0 ? 1 / (1 + model_exp(-z)) : model_exp(z - low) / (1 + model_exp(z));
        sum += p[k];
    }
    for (int k = 0; k < MODEL_CLASSES; k++) p[k] /= sum;
}
