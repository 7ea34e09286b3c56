/* The least that QEMU's mps2 boards need before newlib's own start: a stack, and the floating-point unit turned on. */

#include <stdint.h>
#include <unistd.h>

void _start(void);

static void reset(void) {
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= UINT32_C(0xF) << 20;
    __asm__ volatile("dsb\n isb");
#endif
    _start();
}

static void fault(void) { _exit(99); }

__attribute__((section(".vectors"))) const struct {
    uintptr_t stack;
    void (*handlers[3])(void);
} vectors = {0x20400000, {reset, fault, fault}};
