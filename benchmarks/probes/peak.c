/* Prints the vector operations per second that the processor reaches on the table's mix, with no memory traffic. */
#include <stdio.h>
#include <time.h>

#define OPERATION(name, target) name " " REGISTER "0," REGISTER "1," REGISTER target ";"

int main(void)
{
    const long rounds = 12000000;
    const clock_t start = clock();
    /* Unrolled, or the loop's own branch sets the pace. */
    for (long i = 0; i < rounds; i++)
        __asm__ volatile(".rept 16;" OPERATION("vpmaddwd", "2") OPERATION("vpaddd", "3") OPERATION("vpsubd", "4")
                         OPERATION("vpminsd", "5") ".endr" ::: "xmm2", "xmm3", "xmm4", "xmm5");
    printf("%g\n", 64.0 * rounds * CLOCKS_PER_SEC / (clock() - start));
    return 0;
}
