/* Linking pastur leaves the C library's functions in place. */

#include <errno.h>
#include <math.h>
#include <stdio.h>

#include "pastur.h"

int main(void) {
    errno = 0;
    const int is_refused = isnan(sqrtf(-1));
#ifdef __NEWLIB__
    const int is_reported = 1; /* its own sqrtf leaves errno alone */
#else
    const int is_reported = errno == EDOM;
#endif
    const int is_right = is_refused && is_reported && fmod(7, 4) == 3 && fabs(cbrt(27) - 3) < 1e-9 && pastur_bytes(4, 0) > 0;
    puts(is_right ? "the C library is the system's" : "the C library was replaced");
    return !is_right;
}
