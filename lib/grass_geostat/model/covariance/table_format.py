"""What a `Table` and its kernels agree on: the size of a piece, and the bits of a double."""

COEFFICIENTS = 6
MANTISSA_BITS = 52
EXPONENT_BIAS = 1023
ONE_BITS = EXPONENT_BIAS << MANTISSA_BITS
