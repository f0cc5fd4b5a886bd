/* The least that a cell transmission model can do: one class, one diagram, no results.
   Prints nanoseconds for each cell and step, and a checksum that keeps the work alive. */
#include <stdio.h>
#include <time.h>

enum { CELLS = 10000, STEPS = 20000 };
static double vehicles[CELLS], flow[CELLS + 1];

static double least(double a, double b) { return a < b ? a : b; }

int main(void) {
    const double capacity = 4.4, jam = 30, wave = 0.17;
    for (int cell = 0; cell < CELLS; cell++) vehicles[cell] = 3.8;
    flow[0] = 3.9;
    clock_t began = clock();
    for (int step = 0; step < STEPS; step++) {
        for (int cell = 1; cell < CELLS; cell++)
            flow[cell] = least(least(vehicles[cell - 1], capacity), wave * (jam - vehicles[cell]));
        flow[CELLS] = least(vehicles[CELLS - 1], 3.3);
        for (int cell = 0; cell < CELLS; cell++) vehicles[cell] += flow[cell] - flow[cell + 1];
    }
    printf("%f %f\n", 1e9 * (clock() - began) / CLOCKS_PER_SEC / CELLS / STEPS, vehicles[CELLS - 1]);
    return 0;
}
