/* What the kernels need on an RP2040, whose Cortex-M0+ has no divide instruction.

   Each core has a divider of its own, which MicroPython uses too, through the Pico SDK. Both sides
   keep to the SDK's rule (pico_divider, divider_hardware.S), so either may interrupt the other. Any
   write marks the divider dirty, and reading the quotient, which comes last, marks it clean. Who
   finds it dirty has interrupted a division, and puts its operands and results back afterwards. */

typedef volatile struct {
    uint32_t before[24];
    uint32_t operands[2][2]; /* dividend and divisor: unsigned, then signed */
    uint32_t quotient, remainder, status;
} sio;

#define SIO ((sio *)0xD0000000)
#define DIRTY 2
#define INLINED static inline __attribute__((always_inline))

/* A result takes 8 cycles, and a taken branch 2. */
INLINED void await_result(void)
{
    __asm__ volatile("b 1f\n1: b 1f\n1: b 1f\n1: b 1f\n1:" ::: "memory");
}

/* The remainder is the upper half. */
INLINED uint64_t divide_now(uint32_t a, uint32_t b, int is_signed)
{
    uint64_t remainder;
    SIO->operands[is_signed][0] = a;
    SIO->operands[is_signed][1] = b;
    await_result();
    remainder = SIO->remainder;
    return remainder << 32 | SIO->quotient;
}

static __attribute__((noinline)) uint64_t divide_between(uint32_t a, uint32_t b, int is_signed)
{
    uint32_t dividend = SIO->operands[0][0], divisor = SIO->operands[0][1], remainder, quotient;
    uint64_t result;
    await_result();
    remainder = SIO->remainder;
    quotient = SIO->quotient;
    result = divide_now(a, b, is_signed);
    SIO->operands[0][0] = dividend;
    SIO->operands[0][1] = divisor;
    SIO->remainder = remainder;
    SIO->quotient = quotient;
    return result;
}

/* The compiler calls these four for / and %. */
uint64_t __aeabi_idivmod(uint32_t a, uint32_t b)
{
    return SIO->status & DIRTY ? divide_between(a, b, 1) : divide_now(a, b, 1);
}

uint64_t __aeabi_uidivmod(uint32_t a, uint32_t b)
{
    return SIO->status & DIRTY ? divide_between(a, b, 0) : divide_now(a, b, 0);
}

uint64_t __aeabi_idiv(uint32_t, uint32_t) __attribute__((alias("__aeabi_idivmod")));
uint64_t __aeabi_uidiv(uint32_t, uint32_t) __attribute__((alias("__aeabi_uidivmod")));

/* For `embecg bench`, which wires a copy of this in a kernel's place. The copy ends in its own
   `timing`: the kernel, and the microseconds spent in it. */
#define MICROSECONDS (*(volatile uint32_t *)0x40054028)
typedef int32_t any_kernel(int32_t, int32_t, int32_t, int32_t, int32_t, int32_t);
static volatile const uint32_t timing[2] = {1, 0};

int32_t timed(int32_t a, int32_t b, int32_t c, int32_t d, int32_t e, int32_t f)
{
    volatile uint32_t *own = (volatile uint32_t *)timing, start = MICROSECONDS;
    int32_t result = ((any_kernel *)own[0])(a, b, c, d, e, f);
    own[1] += MICROSECONDS - start;
    return result;
}
