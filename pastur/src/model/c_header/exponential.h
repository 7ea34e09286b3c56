/* e^z = 2^n e^r for a small r. ln 2 is in two parts, of which the first has few bits. */
static inline MODEL_REAL model_exp(MODEL_REAL z) {
    if (!(z > -1500 && z < 1500)) return z > 0 ? model_exp(1499) : z < 0 ? 0 : z;
    const int n = (int)(z * MODEL_NUMBER(1.4426950408889634) + MODEL_NUMBER(z < 0 ? -0.5 : 0.5));
    const MODEL_REAL r = z - MODEL_NUMBER(n) * MODEL_NUMBER(0.693359375) + MODEL_NUMBER(n) * MODEL_NUMBER(2.1219444005469058e-4);
    MODEL_REAL power = MODEL_NUMBER(n < 0 ? 0.5 : 2.0), value = 1;
    for (int k = 13; k > 0; k--) value = 1 + value * r / MODEL_NUMBER(k);
    for (int left = n < 0 ? -n : n; left > 0; left /= 2, power *= power) value *= left % 2 ? power : 1;
    return value;
}
