/* Not SNOPT: a library with its five entry points, to test the wiring. Build it with -DMINOR=6 or -DMINOR=7.
 *
 * It ignores the objective and projects onto one linearised row after another. That reaches a feasible point only
 * if the values, the derivatives, their pattern and the bounds all arrive as they should.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    char *name;
    int flags[MINOR >= 7 ? 3 : 2];
    void *hooks[4];
    int sizes[2];
    void *work[2];
    int user_sizes[2];
    int *user_integers; /* The plugin keeps its own state here, so the layout matters. */
    double *user_reals;
} Workspace;

typedef void Evaluate(int *status, int *n, double *x, int *want_values, int *n_rows, double *values, int *want_slopes,
                      int *n_slopes, double *slopes, char *text, int *n_text, int *integers, int *n_integers,
                      double *reals, int *n_reals);

enum { FINISHED = 1, ITERATION_LIMIT = 32, STOPPED = 71, SWEEPS = 300 };

static int major_limit;

/* Returns the number of errors. Options are appended to the file that SNOPT_STAND_IN_LOG names. */
static int record(const char *kind, const char *option, double value) {
    const char *path = getenv("SNOPT_STAND_IN_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    if (log) {
        fprintf(log, "%s %s=%g\n", kind, option, value);
        fclose(log);
    }
    return strncmp(option, "Major ", 6) && strncmp(option, "Minor ", 6) && strcmp(option, "Derivative option");
}

/* With the other layout, the plugin's state is then not where solveA looks, and a null pointer is. */
void snInit(Workspace *workspace, char *name, char *print_file, int summary) {
    workspace->user_integers = NULL;
    major_limit = 0;
}

void deleteSNOPT(Workspace *workspace) {}

int setIntParameter(Workspace *workspace, char *option, int value) {
    if (!strcmp(option, "Major iterations limit")) major_limit = value;
    return record("integer", option, value);
}

int setRealParameter(Workspace *workspace, char *option, double value) { return record("real", option, value); }

static double clip(double value, double least, double most) { return fmin(fmax(value, least), most); }

int solveA(Workspace *workspace, int start, int n_rows, int n, double offset, int objective_row, Evaluate *evaluate,
           int n_linear, int *linear_rows, int *linear_columns, double *linear, int n_slopes, int *rows, int *columns,
           double *x_least, double *x_most, double *least, double *most, double *x, int *x_states,
           double *x_multipliers, double *values, int *states, double *multipliers, int *n_superbasic,
           int *n_infeasible, double *infeasibility) {
    double slopes[n_slopes], next[n];
    for (int major = 0;; major++) {
        int status = 0, yes = 1, none = 0;
        evaluate(&status, &n, x, &yes, &n_rows, values, &yes, &n_slopes, slopes, NULL, &none,
                 workspace->user_integers, &none, NULL, &none);
        if (status < 0) return STOPPED;
        double worst = 0;
        for (int row = 0; row < n_rows; row++)
            worst = fmax(worst, fabs(values[row] - clip(values[row], least[row], most[row])));
        if (worst < 1e-10) return FINISHED;
        if (major >= major_limit) return ITERATION_LIMIT;

        memcpy(next, x, sizeof next);
        for (int sweep = 0; sweep < SWEEPS; sweep++)
            for (int first = 0, end; first < n_slopes; first = end) {
                int row = rows[first];
                double value = values[row], size = 1e-30;
                for (end = first; end < n_slopes && rows[end] == row; end++) {
                    value += slopes[end] * (next[columns[end]] - x[columns[end]]);
                    size += slopes[end] * slopes[end];
                }
                double step = (clip(value, least[row], most[row]) - value) / size;
                for (int k = first; k < end; k++)
                    next[columns[k]] = clip(next[columns[k]] + step * slopes[k], x_least[columns[k]], x_most[columns[k]]);
            }
        for (int i = 0; i < n; i++) x[i] += (worst > 1e-2 ? 0.3 : 1.0) * (next[i] - x[i]);
    }
}
