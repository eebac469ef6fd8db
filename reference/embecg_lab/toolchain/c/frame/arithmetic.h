#include <stdint.h>

/* The kernels need an int of 32 bits, and a right shift that rounds down. */
typedef char int_has_32_bits[sizeof(int) >= 4 ? 1 : -1];
typedef char right_shift_is_arithmetic[(-5 >> 1) == -3 ? 1 : -1];

/* An entry of the wiring, the table of the chosen methods' kernels and buffers. */
typedef union {
    int32_t *words;
    void (*kernel)(void);
} wire;

#ifdef __GNUC__
#define HELPER static inline __attribute__((unused))
#else
#define HELPER static inline
#endif

/* a << bits, which C leaves undefined for a negative a. */
HELPER int32_t shl(int32_t a, int32_t bits)
{
    return (int32_t)((uint32_t)a << bits);
}

/* Python's a // b and a % b, which round down where C rounds towards zero. */
HELPER int32_t floor_div(int32_t a, int32_t b)
{
    int32_t quotient = a / b;
    return (a ^ b) < 0 && quotient * b != a ? quotient - 1 : quotient;
}

HELPER int32_t floor_mod(int32_t a, int32_t b)
{
    int32_t rest = a % b;
    return rest != 0 && (rest ^ b) < 0 ? rest + b : rest;
}

HELPER int32_t abs_of(int32_t a)
{
    return a < 0 ? -a : a;
}

HELPER int32_t min_of(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

HELPER int32_t max_of(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

#undef HELPER
