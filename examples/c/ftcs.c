/* Forward Euler for u_t = u_xx on a periodic grid. It reads one JSON object a line, and answers with one.
 * Build it with: cc -O2 -o ftcs ftcs.c */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The text after a key. The oracle's requests hold only numbers and arrays of numbers. */
static char *after(char *line, const char *key) {
    char *found = strstr(line, key);
    if (!found) {
        fprintf(stderr, "the request has no %s\n", key);
        exit(1);
    }
    return found + strlen(key);
}

int main(void) {
    char *line = NULL;
    size_t capacity = 0;
    ssize_t length;
    while ((length = getline(&line, &capacity, stdin)) > 0) {
        double dx = strtod(after(line, "\"dx\":"), NULL);
        double dt = strtod(after(line, "\"dt\":"), NULL);
        double *u = malloc((size_t)length * sizeof *u);
        size_t n = 0;
        if (!u) return 1;
        for (char *at = strchr(after(line, "\"u\":"), '['); *at != ']';) u[n++] = strtod(at + 1, &at);

        printf("{\"u\": [");
        for (size_t i = 0; i < n; i++) {
            double second = u[(i + 1) % n] - 2 * u[i] + u[(i + n - 1) % n];
            printf("%s%.17g", i ? ", " : "", u[i] + dt / (dx * dx) * second);
        }
        printf("]}\n");
        fflush(stdout); /* or the oracle waits for ever */
        free(u);
    }
    free(line);
    return 0;
}
