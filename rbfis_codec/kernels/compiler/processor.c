/* The two x86 instructions that tell what a processor can do. Python cannot run them, and Numba cannot
   spell them. processor.py reads their results. */

/* Fill `registers` with EAX, EBX, ECX and EDX. */
void cpuid(unsigned leaf, unsigned subleaf, unsigned registers[4]) {
    __asm__("cpuid"
            : "=a"(registers[0]), "=b"(registers[1]), "=c"(registers[2]), "=d"(registers[3])
            : "a"(leaf), "c"(subleaf));
}

/* XCR0, which has a bit for each set of registers that the system saves when it changes threads. */
unsigned saved_registers(void) {
    unsigned low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
