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
#define AWAIT_RESULT "b 1f\n1: b 1f\n1: b 1f\n1: b 1f\n1:" /* 8 cycles: a taken branch has 2 */

/* While another division is under way. The remainder is the upper half. */
static __attribute__((used)) uint64_t divide_between(uint32_t a, uint32_t b, int is_signed)
{
    uint32_t dividend = SIO->operands[0][0], divisor = SIO->operands[0][1], remainder, quotient;
    uint64_t result;
    __asm__ volatile(AWAIT_RESULT ::: "memory");
    remainder = SIO->remainder;
    quotient = SIO->quotient;
    SIO->operands[is_signed][0] = a;
    SIO->operands[is_signed][1] = b;
    __asm__ volatile(AWAIT_RESULT ::: "memory");
    result = (uint64_t)SIO->remainder << 32;
    result |= SIO->quotient;
    SIO->operands[0][0] = dividend;
    SIO->operands[0][1] = divisor;
    SIO->remainder = remainder;
    SIO->quotient = quotient;
    return result;
}

/* The compiler calls these four for / and %. In C, they would save registers even for a divider
   that is clean. */
#define DIVISION(name, is_signed)                                                                 \
    __attribute__((naked)) uint64_t name(uint32_t a, uint32_t b)                                  \
    {                                                                                             \
        __asm__("movs r2, #0xD; lsls r2, r2, #28\n"  /* SIO */                                    \
                "ldr r3, [r2, #0x78]; lsrs r3, r3, #2; bcs 2f\n" /* status: dirty? */             \
                "str r0, [r2, #0x60 + 8 * " #is_signed "]\n"                                      \
                "str r1, [r2, #0x64 + 8 * " #is_signed "]\n"                                      \
                AWAIT_RESULT "\n"                                                                 \
                "ldr r1, [r2, #0x74]; ldr r0, [r2, #0x70]; bx lr\n" /* remainder, quotient */     \
                "2: push {r4, lr}; movs r2, #" #is_signed "; bl divide_between; pop {r4, pc}");   \
    }

DIVISION(__aeabi_idivmod, 1)
DIVISION(__aeabi_uidivmod, 0)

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
